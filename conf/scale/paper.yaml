# @package preset.scale
# The paper's solves: 600 s, 32 threads and a gap of 0.5%. It is meant for a cluster.
size: hard
count: 600
time_limit: 600
threads: 32
gap: 0.005
reference: {seconds: 3600}
backdoor: {seconds: 600}
label: {seconds: 600, chains: 2}
train: {epochs: 100}
tune: {solves: 200}
propel: {}
id_pas: {}
