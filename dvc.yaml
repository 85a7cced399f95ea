# Finished solves and trials are kept in .store/, which is no output: a stage that reruns does only what is missing.
# So every stage depends on all of the code, and the key of each solve decides whether an edit calls for it again.
# Each stage copies those that it used to work/solves/, which `dvc push` and `dvc pull` carry to other clones.
# DVC deletes a stage's outputs before it runs, unless they persist. Those that took solves do.
# A scale's file is watched whole, because DVC would insist on every key that is listed.
# Only metrics/summary.json is declared as metrics, because `dvc exp show` has a column for each value of those.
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
      - conf/scale/${scale}.yaml:
    outs:
      - work/instances
      - work/given.safetensors
      # A link to the file of your own case, so that an edit there reruns this stage.
      - conf/watched-case: {cache: false, persist: true}
      - metrics/perturb.json

  reference:
    # DVC ignores the order of keys under params, and sees it in a command. The shell never reads past the `#`.
    cmd: ["exec sh pipeline/run reference # ${families}"]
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
      - conf/scale/${scale}.yaml:
    outs:
      - work/solver.json: {persist: true}
      - work/reference.safetensors: {persist: true}
      - work/solves/reference: {persist: true}
      - metrics/reference.json

  backdoor:
    cmd: ["exec sh pipeline/run backdoor # ${families}"]
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/reference.safetensors
    params:
      - families
      - backdoor
      - conf/scale/${scale}.yaml:
    outs:
      - work/backdoor.safetensors: {persist: true}
      - work/backdoor.csv
      - work/solves/backdoor: {persist: true}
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
      - test_most
      - conf/scale/${scale}.yaml:
    outs:
      - work/labels.safetensors: {persist: true}
      - work/test_labels.safetensors: {persist: true}
      - work/independent.safetensors: {persist: true}
      - work/solves/label: {persist: true}
      - metrics/label.json

  features:
    cmd: sh pipeline/run features
    deps:
      - pipeline
      - src/bipc
      - conf/case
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
      - metrics/features.json

  train:
    cmd: sh pipeline/run train
    deps:
      - pipeline
      - src/bipc
      - conf/case
      - conf/network
      - work/features.safetensors
    params:
      - network
      - taxonomy.architecture
      - train
      - conf/scale/${scale}.yaml:
    outs:
      - work/trials
      - work/solves/train: {persist: true}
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
      - select
      - time_limit
      - tune
      - conf/scale/${scale}.yaml:
    outs:
      - models/bipc
      - work/choice.json
      - work/loss.csv
      - work/solves/select: {persist: true}
      - metrics/select.json

  propel:
    cmd: sh pipeline/run propel
    deps:
      - pipeline
      - src/bipc
      - conf/case
      - work/instances
      - work/solver.json
      - work/labels.safetensors
    params:
      - methods.propel
      - propel
      - time_limit
      - tune
      - conf/scale/${scale}.yaml:
    outs:
      - models/propel
      - work/propel_curves.json
      - work/solves/propel: {persist: true}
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
      - conf/scale/${scale}.yaml:
    outs:
      - models/id-pas
      - work/id-pas_curves.json
      - work/solves/id_pas: {persist: true}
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
      - conf/scale/${scale}.yaml:
    outs:
      - models/controls
      - work/solves/controls: {persist: true}
      - metrics/controls.json

  curve:
    cmd: sh pipeline/run curve
    deps:
      - pipeline
      - src/bipc
      - work/instances
      - work/solver.json
      - work/backdoor.safetensors
      - work/labels.safetensors
      - work/features.safetensors
      - work/trials
      - work/choice.json
      - models/bipc
    params:
      - curve
      - features
      - targets
      - test_most
      - time_limit
      - conf/scale/${scale}.yaml:
    outs:
      - work/curve.json
      - work/solves/curve: {persist: true}
      - metrics/curve.json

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
      - work/choice.json
      - work/curve.json
      - models/bipc
      - models/propel
      - models/id-pas
      - models/controls
    params:
      - methods
      - test_most
      - time_limit
      - conf/scale/${scale}.yaml:
    outs:
      - reports
      - work/solves/evaluate: {persist: true}
      - metrics/evaluate.json
    metrics:
      - metrics/summary.json

plots:
  - gap over time:
      template: conf/gap_plot.json
      x: seconds
      y:
        reports/gap_over_time.csv: gap
      y_label: mean primal gap, %
  - loss of the chosen trial:
      x: epoch
      y:
        work/loss.csv: [epoch_train_loss, epoch_val_loss]
      y_label: cross-entropy
  - learning curve:
      x: training_instances
      y:
        reports/tables/learning_curve.csv: [bipc_pi, frequency_pi]
      y_label: mean primal integral, s
  - reports/gap_over_time.png
