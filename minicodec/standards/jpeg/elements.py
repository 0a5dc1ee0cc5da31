"""The syntax elements of a scan under the standard's names, and the kind of bits that each is."""

from minicodec.standards.bits import Legend

LEGEND = Legend()

# F.2.2.1
SSSS = LEGEND.add("SSSS", "levels")
DIFF = LEGEND.add("DIFF", "levels")
# F.2.2.2
RRRRSSSS = LEGEND.add("RRRRSSSS", "levels")
ZZ = LEGEND.add("ZZ(K)", "levels")
ZRL = LEGEND.add("ZRL", "levels")
EOB = LEGEND.add("EOB", "levels")
# G.1.2
EOBN = LEGEND.add("EOBn", "levels")
EOBRUN = LEGEND.add("EOBRUN", "levels")
DC_BIT = LEGEND.add("DC least significant bit", "levels")
SIGN = LEGEND.add("sign", "levels")
CORRECTION = LEGEND.add("correction bit", "levels")
# B.1.1.5, B.2.1
PADDING = LEGEND.add("padding", "headers")
RST = LEGEND.add("RSTm", "headers")
UNREADABLE = LEGEND.add("unreadable", "headers")
