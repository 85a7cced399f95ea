# @package preset.scale
# The paper's experiment at its `hard` sizes on two cores, with a learning curve. docs/experiments.md gives the time.
size: hard
count: 600
test_most: 10
time_limit: 30
threads: 1
gap: null
reference: {seconds: 60}
backdoor: {seconds: 10, repeats: 3}
label: {seconds: 3, chains: 2}
train: {epochs: 100}
tune: {solves: 12}
propel: {agent_instances: 8, agent_epochs: 2}
id_pas: {edges: 100000}  # half the default, whose training steps take five times as long
curve: {sizes: [16, 100]}
methods: {bipc-paper: true, frequency: true, oracle: true}  # beside the six that are on by default
