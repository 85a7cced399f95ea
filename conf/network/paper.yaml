# @package preset.network
# The paper's grid on the paper's task: the backdoor alone, the best plan as the target, and P2 at the full width.
train:
  learning_rate: [0.001, 0.005]
  layers: [3, 4]
  width: [32, 64, 128]
  batch_size: 32
  paper: true
