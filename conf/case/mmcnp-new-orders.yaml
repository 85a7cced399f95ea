# @package preset.case
# Middle-mile consolidation in which half of the orders are new each day. `data` may name a route file.
factory: mmcnp-new-orders
count: 60  # the padded instances grow with every day
test_last: 10  # the latest days, so that no test day comes before a training day
