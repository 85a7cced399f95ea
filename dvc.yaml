# Finished solves and trials are kept in .store/, which is no output: a stage that reruns does only what is missing.
stages:
  perturb:
    cmd: sh pipeline/run perturb
    deps:
      - pipeline/perturb.py
      - src/bipc/cases
      - src/bipc/mip
      - src/bipc/dataset/series.py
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
      - conf/scale/${scale}.yaml: [size, count]
    outs:
      - work/instances
      - work/given.safetensors
    metrics:
      - metrics/perturb.json

  reference:
    cmd: sh pipeline/run reference
    deps:
      - pipeline/reference.py
      - src/bipc/backdoor/reference.py
      - src/bipc/correction
      - src/bipc/solvers
      - src/bipc/mip/families.py
      - conf/solver/${solver}.yaml
      - work/instances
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
      - pipeline/backdoor.py
      - src/bipc/backdoor/identify.py
      - src/bipc/solvers
      - src/bipc/mip/families.py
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
      - pipeline/label.py
      - src/bipc/learning/labelling.py
      - src/bipc/dataset/labels.py
      - src/bipc/prediction/history.py
      - src/bipc/correction
      - src/bipc/solvers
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
    metrics:
      - metrics/label.json

  features:
    cmd: sh pipeline/run features
    deps:
      - pipeline/features.py
      - src/bipc/learning/training_data.py
      - src/bipc/prediction/features.py
      - src/bipc/prediction/history.py
      - src/bipc/prediction/targets.py
      - conf/case/${case}.yaml
      - work/instances
      - work/solver.json
      - work/backdoor.safetensors
      - work/labels.safetensors
    params:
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
      - pipeline/train.py
      - pipeline/sweep.py
      - src/bipc/prediction/forward.py
      - src/bipc/learning/lightning.py
      - src/bipc/learning/networks.py
      - src/bipc/learning/settings.py
      - src/bipc/learning/training.py
      - src/bipc/learning/trial.py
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
      - pipeline/select.py
      - src/bipc/learning/selection.py
      - src/bipc/learning/probing.py
      - src/bipc/racing/tuning.py
      - src/bipc/racing/race.py
      - src/bipc/racing/metrics.py
      - src/bipc/mip/gaps.py
      - src/bipc/correction
      - src/bipc/learning
      - src/bipc/solvers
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
      - pipeline/propel.py
      - conf/case/${case}.yaml
      - pipeline/baseline.py
      - src/bipc/baselines/propel
      - src/bipc/baselines/fitted.py
      - src/bipc/baselines/layers.py
      - src/bipc/baselines/relaxations.py
      - src/bipc/baselines/training.py
      - src/bipc/baselines/zeros.py
      - src/bipc/solvers
      - src/bipc/racing/tuning.py
      - src/bipc/racing/race.py
      - src/bipc/racing/metrics.py
      - src/bipc/mip/gaps.py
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
      - pipeline/id_pas.py
      - pipeline/baseline.py
      - src/bipc/baselines/id_pas
      - src/bipc/baselines/fitted.py
      - src/bipc/baselines/layers.py
      - src/bipc/baselines/relaxations.py
      - src/bipc/baselines/training.py
      - src/bipc/baselines/zeros.py
      - src/bipc/solvers
      - src/bipc/racing/tuning.py
      - src/bipc/racing/race.py
      - src/bipc/racing/metrics.py
      - src/bipc/mip/gaps.py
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
      - pipeline/controls.py
      - src/bipc/baselines/controls.py
      - src/bipc/racing/tuning.py
      - src/bipc/racing/race.py
      - src/bipc/racing/metrics.py
      - src/bipc/mip/gaps.py
      - src/bipc/learning
      - src/bipc/solvers
      - work/instances
      - work/solver.json
      - work/labels.safetensors
      - work/features.safetensors
      - work/trials
    params:
      - methods.warm-start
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
      - pipeline/evaluate.py
      - src/bipc/baselines
      - src/bipc/correction
      - src/bipc/evaluation
      - src/bipc/learning
      - src/bipc/solvers
      - work/instances
      - work/solver.json
      - work/labels.safetensors
      - work/test_labels.safetensors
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
