# @package preset.scale
# Every stage, briefly. It shows that the pipeline works, and says little about the methods.
size: demo
count: 18
time_limit: 0.5
threads: 1
gap: null
reference: {seconds: 3}
backdoor: {seconds: 0.3, repeats: 3}
label: {seconds: 0.5, chains: 1}
train: {epochs: 5, learning_rate: 0.005, layers: 3, width: [32, 64]}
tune: {solves: 4, least_heat: 1}
propel: {epochs: 3, agent_instances: 3, agent_epochs: 1}
id_pas: {epochs: 2}
