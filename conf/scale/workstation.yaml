# @package preset.scale
# The `hard` sizes from a short history. To see what learning is worth there, use the scale `experiment`.
size: hard
count: 24
time_limit: 30
threads: 1
gap: null
reference: {seconds: 120}
backdoor: {seconds: 10, repeats: 3}
label: {seconds: 40, chains: 2}
train: {epochs: 100, learning_rate: [0.001, 0.005], layers: 3, width: 64}
tune: {solves: 16}
propel: {agent_instances: 8, agent_epochs: 2}
id_pas: {}
