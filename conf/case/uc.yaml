# @package preset.case
# Day-ahead unit commitment. `data` may name the folder of a real grid, whose instances are days in date order.
factory: uc  # bipc.cases.uc:timestamped puts timestamps in the names
propel:
  period: '(\d+)\]'
