"""What prediction leaves over: DCT, quantiser, zig-zag. `minicodec lab block` shows each step."""
