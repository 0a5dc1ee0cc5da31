"""The syntax elements of 7.3.4 and 7.3.5, numbered for the trace, with what their bits are for."""

from minicodec.standards.bits import Legend

LEGEND = Legend()


def _element(kind: str, *names: str) -> int:
    """The number of the first name. Any other follows it: for list 1, for 8x8, or for chroma."""
    return min(LEGEND.add(name, kind) for name in names)


CABAC_ALIGNMENT = _element("headers", "cabac_alignment_one_bit")
END_OF_SLICE = _element("headers", "end_of_slice_flag")

MB_SKIP_RUN = _element("modes", "mb_skip_run")
MB_SKIP_FLAG = _element("modes", "mb_skip_flag")
MB_TYPE = _element("modes", "mb_type")
SUB_MB_TYPE = _element("modes", "sub_mb_type")
TRANSFORM_SIZE = _element("modes", "transform_size_8x8_flag")
PREV_MODE = _element("modes", "prev_intra4x4_pred_mode_flag", "prev_intra8x8_pred_mode_flag")
REM_MODE = _element("modes", "rem_intra4x4_pred_mode", "rem_intra8x8_pred_mode")
CHROMA_MODE = _element("modes", "intra_chroma_pred_mode")
QP_DELTA = _element("modes", "mb_qp_delta")

REF_IDX = _element("vectors", "ref_idx_l0", "ref_idx_l1")
MVD = _element("vectors", "mvd_l0", "mvd_l1")

PATTERN = _element("levels", "coded_block_pattern")
PCM_ALIGNMENT = _element("levels", "pcm_alignment_zero_bit")
PCM_SAMPLE = _element("levels", "pcm_sample_luma", "pcm_sample_chroma")
COEFF_TOKEN = _element("levels", "coeff_token")
TRAILING_ONES_SIGN = _element("levels", "trailing_ones_sign_flag")
LEVEL_PREFIX = _element("levels", "level_prefix")
LEVEL_SUFFIX = _element("levels", "level_suffix")
TOTAL_ZEROS = _element("levels", "total_zeros")
RUN_BEFORE = _element("levels", "run_before")
CODED_BLOCK = _element("levels", "coded_block_flag")
SIGNIFICANT = _element("levels", "significant_coeff_flag")
LAST_SIGNIFICANT = _element("levels", "last_significant_coeff_flag")
ABS_LEVEL = _element("levels", "coeff_abs_level_minus1")
COEFF_SIGN = _element("levels", "coeff_sign_flag")
