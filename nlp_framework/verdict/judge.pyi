from enum import IntEnum

class Reason(IntEnum):
    NO_REASON = 0
    SLOPE_REMAINS = 1
    LOWER_POINT = 2
    TOO_ROUGH = 3
    UNSETTLED_KINK = 4
    FEASIBLE_ELSEWHERE = 5
    UNPROVEN = 6
    NOISE_LIMITED = 7

class Judge: ...
