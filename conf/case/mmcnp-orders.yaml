# @package preset.case
# Middle-mile consolidation with orders that come and go. `data` may name a route file.
factory: mmcnp-orders
count: 61  # days 0 to 60, on which the last order joins
test_last: 10  # the latest days, so that no test day comes before a training day
