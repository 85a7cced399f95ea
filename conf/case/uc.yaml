# @package preset.case
# Day-ahead unit commitment. `data` may name the folder of a real grid, whose instances are days in date order.
factory: uc
count: 365  # the two-day horizons that fit in 2020
test_last: 60  # the latest days, so that no test day comes before a training day
propel:
  period: '(\d+)\]'
