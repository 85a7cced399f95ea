# @package preset.scale
# The whole method on two cores.
size: demo
count: 600
test_most: 40
time_limit: 3
threads: 1
gap: null
reference: {seconds: 15}
backdoor: {seconds: 2}
label: {seconds: 1.2, chains: 2}
train: {epochs: 100}
tune: {solves: 48}
propel: {}
id_pas: {}
