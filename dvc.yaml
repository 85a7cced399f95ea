# Finished solves and trials are kept in .store/, which is no output: a stage that reruns does only what is missing.
# So every stage depends on all of the code, and the key of each solve decides whether an edit calls for it again.
stages:
  perturb:
    cmd: sh pipeline/run perturb
    deps:
      - pipeline
      - src/bipc
      - conf/case
      - ${data}
    params:
      - case
      - data
      - size
      - count
      - test_last
      - seed
      - perturbation
      - series
      - conf/scale/${scale}.yaml: [size, count]
    outs:
      - work/instances
      - work/given.safetensors
    metrics:
      - metrics/perturb.json

  reference:
    cmd: sh pipeline/run reference
    deps:
      - pipeline
      - src/bipc
      - conf/solver/${solver}.yaml
      - work/instances
      - work/given.safetensors
    params:
      - solver
      - solver_options
      - threads
      - gap
      - families
      - reference
      - conf/scale/${scale}.yaml: [threads, gap, reference]
    outs:
      - work/solver.json
      - work/reference.safetensors
    metrics:
      - metrics/reference.json

  backdoor:
    cmd: sh pipeline/run backdoor
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/reference.safetensors
    params:
      - families
      - backdoor
      - conf/scale/${scale}.yaml: [backdoor]
    outs:
      - work/backdoor.safetensors
      - work/backdoor.csv
    metrics:
      - metrics/backdoor.json

  label:
    cmd: sh pipeline/run label
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/given.safetensors
      - work/solver.json
      - work/reference.safetensors
      - work/backdoor.safetensors
    params:
      - label
      - conf/scale/${scale}.yaml: [label]
    outs:
      - work/labels.safetensors
      - work/test_labels.safetensors
      - work/independent.safetensors
    metrics:
      - metrics/label.json

  features:
    cmd: sh pipeline/run features
    deps:
      - pipeline
      - src/bipc
      - conf/case/${case}.yaml
      - work/instances
      - work/solver.json
      - work/backdoor.safetensors
      - work/labels.safetensors
    params:
      - taxonomy.architecture
      - taxonomy.variables
      - taxonomy.features
      - features
      - targets
    outs:
      - work/features.safetensors
    metrics:
      - metrics/features.json

  train:
    cmd: sh pipeline/run train
    deps:
      - pipeline
      - src/bipc
      - conf/case/${case}.yaml
      - conf/network/${network}.yaml
      - work/features.safetensors
    params:
      - network
      - taxonomy.architecture
      - train
      - conf/scale/${scale}.yaml: [train]
    outs:
      - work/trials
      - work/loss.csv
    metrics:
      - metrics/train.json

  select:
    cmd: sh pipeline/run select
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/reference.safetensors
      - work/backdoor.safetensors
      - work/labels.safetensors
      - work/features.safetensors
      - work/trials
    params:
      - time_limit
      - tune
      - conf/scale/${scale}.yaml: [time_limit, tune]
    outs:
      - models/bipc
    metrics:
      - metrics/select.json

  propel:
    cmd: sh pipeline/run propel
    deps:
      - pipeline
      - src/bipc
      - conf/case/${case}.yaml
      - work/instances
      - work/solver.json
      - work/labels.safetensors
    params:
      - methods.propel
      - propel
      - time_limit
      - tune
      - conf/scale/${scale}.yaml: [propel, time_limit, tune]
    outs:
      - models/propel
      - work/propel_curves.json
    metrics:
      - metrics/propel.json

  id_pas:
    cmd: sh pipeline/run id_pas
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/labels.safetensors
    params:
      - methods.id-pas
      - id_pas
      - time_limit
      - tune
      - conf/scale/${scale}.yaml: [id_pas, time_limit, tune]
    outs:
      - models/id-pas
      - work/id-pas_curves.json
    metrics:
      - metrics/id_pas.json

  controls:
    cmd: sh pipeline/run controls
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/labels.safetensors
      - work/features.safetensors
      - work/trials
    params:
      - methods.mip-focus
      - methods.reuse
      - methods.bipc-paper
      - methods.bipc-f1
      - time_limit
      - tune
      - conf/scale/${scale}.yaml: [time_limit, tune]
    outs:
      - models/controls
    metrics:
      - metrics/controls.json

  evaluate:
    cmd: sh pipeline/run evaluate
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/labels.safetensors
      - work/test_labels.safetensors
      - work/independent.safetensors
      - work/features.safetensors
      - work/trials
      - models/bipc
      - models/propel
      - models/id-pas
      - models/controls
    params:
      - methods
      - time_limit
      - conf/scale/${scale}.yaml: [time_limit]
    outs:
      - reports
    metrics:
      - metrics/evaluate.json

plots:
  - gap over time:
      template: conf/gap_plot.json
      x: seconds
      y:
        reports/gap_over_time.csv: gap
      y_label: mean primal gap, %
  - loss of the best trial:
      x: epoch
      y:
        work/loss.csv: [train_loss, val_loss]
      y_label: cross-entropy
  - reports/gap_over_time.png
