"""7.3.1 to 7.3.3: NAL units, parameter sets and slice headers, all read in plain Python."""
