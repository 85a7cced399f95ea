# @package preset.case
# The case uc with timestamps in its names. `data` may name the folder of a real grid.
factory: uc-timestamps
count: 365  # the two-day horizons that fit in 2020
test_last: 60  # the latest days, so that no test day comes before a training day
propel:
  period: '(\d+)\]'
