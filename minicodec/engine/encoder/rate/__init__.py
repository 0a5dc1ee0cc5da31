"""Rate control: governors that *shift* each picture's QP, by what the ones before it took."""
