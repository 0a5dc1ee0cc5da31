"""The syntax elements of slices under the standard's names, and the kind of bits that each is."""

from minicodec.standards.bits import Legend

LEGEND = Legend()

# 6.2.4
SLICE_START_CODE = LEGEND.add("slice_start_code", "headers")
SLICE_POSITION_EXTENSION = LEGEND.add("slice_vertical_position_extension", "headers")
QUANTISER_SCALE_CODE = LEGEND.add("quantiser_scale_code", "headers")
EXTRA_BIT_SLICE = LEGEND.add("extra_bit_slice", "headers")
EXTRA_INFORMATION_SLICE = LEGEND.add("extra_information_slice", "headers")
NEXT_START_CODE = LEGEND.add("next_start_code", "headers")
SEQUENCE_END_CODE = LEGEND.add("sequence_end_code", "headers")
UNREADABLE = LEGEND.add("unreadable", "headers")
# 6.2.5
MACROBLOCK_STUFFING = LEGEND.add("macroblock_stuffing", "headers")
MACROBLOCK_ESCAPE = LEGEND.add("macroblock_escape", "modes")
MACROBLOCK_ADDRESS_INCREMENT = LEGEND.add("macroblock_address_increment", "modes")
MARKER_BIT = LEGEND.add("marker_bit", "headers")
MACROBLOCK_TYPE = LEGEND.add("macroblock_type", "modes")
FRAME_MOTION_TYPE = LEGEND.add("frame_motion_type", "modes")
DCT_TYPE = LEGEND.add("dct_type", "modes")
FIELD_SELECT = LEGEND.add("motion_vertical_field_select", "vectors")
MOTION_CODE = LEGEND.add("motion_code", "vectors")
MOTION_RESIDUAL = LEGEND.add("motion_residual", "vectors")
DMVECTOR = LEGEND.add("dmvector", "vectors")
CODED_BLOCK_PATTERN = LEGEND.add("coded_block_pattern", "levels")
# 6.2.6
DC_SIZE_LUMINANCE = LEGEND.add("dct_dc_size_luminance", "levels")
DC_SIZE_CHROMINANCE = LEGEND.add("dct_dc_size_chrominance", "levels")
DC_DIFFERENTIAL = LEGEND.add("dct_dc_differential", "levels")
FIRST_COEFFICIENT = LEGEND.add("First DCT coefficient", "levels")
SUBSEQUENT_COEFFICIENT = LEGEND.add("Subsequent DCT coefficient", "levels")
ESCAPE_CODE = LEGEND.add("Escape", "levels")
RUN = LEGEND.add("run", "levels")
SIGNED_LEVEL = LEGEND.add("signed_level", "levels")
END_OF_BLOCK_CODE = LEGEND.add("End of block", "levels")
