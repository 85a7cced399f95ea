# What a user turns. A null takes its value from the files in conf/ that are chosen here (mostly from
# conf/scale/<scale>.yaml), or else the library's default. Any other value wins. Times are in seconds.

# mmcnp, slap, course, ocp, ofp or uc; with names that change, mmcnp-orders, mmcnp-new-orders or uc-timestamps; folder;
# or your own: depots.py:load, or a file in conf/case/.
case: mmcnp
# A route file (mmcnp), or a folder: of enrolment tables (course), of a grid's units and forecasts (uc), or of models
# (folder). DVC needs a path, never null.
data: conf/no-data
size: null  # demo, hard or very-hard
scale: default  # smoke, default, experiment, workstation or paper
solver: auto  # auto, gurobi or highs
network: mlp  # mlp or paper
launcher: basic  # where the training sweep runs: basic, joblib or slurm

methods:  # true or false. With null, the first six are on, and those that the scale adds
  mip: null
  propel: null
  id-pas: null
  bipc: null
  reuse: null
  scratch: null
  mip-focus: null
  warm-start: null
  bipc-paper: null
  bipc-f1: null
  frequency: null
  oracle: null

time_limit: null  # of each tuning and test solve
threads: null  # of each solve
gap: null  # the relative gap at which a solve stops
solver_options: {}  # under the solver's own names; needs solver gurobi or highs

count: null  # instances: four in six train, one validates and one tests
test_last: null  # or test on this many from the end, and validate on every fifth before them; uc does so by itself
test_most: null  # race only this many of the test instances, and solve none of the others
seed: 0  # of the instances
perturbation:  # spreads of the demand factors: 0.04 is about 4%
  season: 0.04
  group: 0.04
  substitution: 0.08
  noise: 0.04
series:  # for models whose names change from one to the next
  time_index: null  # a regular expression for the part of a name that moves with time, or none; null detects it
  strict: false  # refuse such a series, and any model that cannot be read

# name: pattern, such as {routes: "x[*]"}. The first match wins. Other integer columns are grouped by name or structure.
families: {}
reference:
  seconds: null
backdoor:
  seconds: null  # for each fixing
  repeats: null  # of quick fixings, for a median
  families: []  # take these, whatever the times say
label:
  seconds: null  # per instance, for all chains and their crossing; a test instance gets as much again with no history
  chains: null  # independent labellings; fewer are run where the seconds are too few for the model
  plans: 3  # kept per instance
  revisits: null  # how many of the first training instances get half of their time in a second pass

taxonomy:  # detected, unless set here or by the case
  architecture: null  # auto, P1, P2 or P3, or a list to sweep
  variables: null  # auto, V1 or V2
  features: null  # auto, F1 or F2
features:
  lp: false  # add values and reduced costs of the LP relaxation
targets:
  widest_range: 10  # a column whose labels span more is predicted as an interval
  buckets: 4
  plans: null  # how many of an instance's good plans the networks learn from

train:  # a value or a list of values; the sweep is the grid of all lists
  learning_rate: null  # conf/network/mlp.yaml has the paper's grid
  layers: null
  width: null
  epochs: null
  batch_size: null
  weight_decay: null
  predictor: null  # network, or a plug-in: its name, or path/to/file.py:Class
  options: {}  # the plug-in's own
  seed: null
select:
  networks: 3  # the trials with the lowest loss that race each other and the frequencies; with 0, the loss decides
tune:
  solves: null  # validation solves for each method
  least_heat: null  # every candidate runs on at least this many validation instances
propel:  # any field of bipc.baselines.propel.PropelParams
  epochs: null
id_pas:  # any field of bipc.baselines.id_pas.IdPasParams
  epochs: null
curve:
  sizes: null  # numbers of training instances for a learning curve, such as [16, 100]; [] is no curve

resources:  # changing these reruns nothing
  jobs: null  # solves at once; null is as many as the cores allow
  scheduler: null  # a Dask scheduler, such as tcp://scheduler:8786
  licences: null  # most Gurobi licences in use at once
  training_threads: 1
