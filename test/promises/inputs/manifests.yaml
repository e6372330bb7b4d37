# Between them these use every released field, on the tables of tables.sql. One whose name ends in -defaults spells out
# its learner's documented defaults, and must give the same model without them.
.classes: &classes
  data: { paths: [people.csv] }
  label: y
  features: { numeric: [x, n], categorical: [city, grade] }
.amounts: &amounts { <<: *classes, label: amount }
.linear: &linear { regParam: 0, standardization: true, fitIntercept: true, maxIter: 100, tol: 1e-6, solver: auto }
.tree: &tree
  task: classification
  maxDepth: 5
  maxBins: 32
  minInstancesPerNode: 1
  minWeightFractionPerNode: 0
  minInfoGain: 0
  seed: 0
.forest:
  &forest {
    <<: *tree,
    numTrees: 20,
    subsamplingRate: 1,
    bootstrap: true,
    featureSubsetStrategy: auto,
    outOfBagError: false,
  }
.boosting: &boosting
  <<: *tree
  maxIter: 20
  stepSize: 0.1
  subsamplingRate: 1
  featureSubsetStrategy: all
  regLambda: 1
  validationTol: 0.01
  validationPatience: 10
.reading: &reading
  format: csv
  delimiter: ";"
  encoding: ISO-8859-1
  escape: \
  header: false
  skipRows: 1
  decimalSeparator: ","
  dateOrder: dmy
  nullValues: ["-"]
  columns: { id: integer }
  badRows: skip
  partitionSize: 4k
.odd: &odd
  <<: *reading
  paths: [odd.txt]
  names: [id, x, n, y, day]
  join: { <<: *reading, paths: [odd-cities.txt], names: [id, city], using: [id] }

logistic-defaults:
  <<: *classes
  model: { logisticRegression: { <<: *linear, elasticNetParam: 0, threshold: 0.5, family: auto } }
svm-defaults: { <<: *classes, model: { linearSvc: { <<: *linear, threshold: 0 } } }
least-squares-defaults:
  { <<: *amounts, model: { linearRegression: { <<: *linear, elasticNetParam: 0, loss: squaredError } } }
tree-defaults: { <<: *classes, model: { decisionTree: { <<: *tree, impurity: gini } } }
forest-defaults: { <<: *classes, model: { randomForest: { <<: *forest, impurity: gini, featureSubsetStrategy: sqrt } } }
regression-forest-defaults:
  <<: *amounts
  model: { randomForest: { <<: *forest, task: regression, impurity: variance, featureSubsetStrategy: onethird } }
boosting-defaults:
  <<: *classes
  split: { train: 3, validation: 1 }
  model: { gradientBoostedTrees: { <<: *boosting, lossType: logistic } }
regression-boosting-defaults:
  { <<: *amounts, model: { gradientBoostedTrees: { <<: *boosting, task: regression, lossType: squared } } }
perceptron-defaults:
  <<: *classes
  model: { multilayerPerceptron: { hiddenLayers: [16], regParam: 0, maxIter: 100, tol: 1e-6, seed: 0, solver: l-bfgs } }

layers: { <<: *classes, model: { multilayerPerceptron: { layers: [6, 3, 2], maxIter: 3 } } }
out-of-bag: { <<: *classes, model: { randomForest: { numTrees: 3, outOfBagError: true } } }
tuned-classes:
  <<: *classes
  label: city
  features: { numeric: ["x*", n] }
  model: { logisticRegression: {} }
  tuning: { grid: { regParam: [0.1] } }
tuned-amounts:
  <<: *amounts
  model: { linearRegression: {} }
  tuning: { grid: { regParam: [0.1] }, folds: 2, metric: mae }

everything-else:
  cluster:
    maxCores: 1
    executorCores: 1
    executorMemory: 1Gi
    pod:
      nodeSelector: { pool: training }
      tolerations: [{ key: spot, operator: Exists }]
      affinity: { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [] } }
      labels: { team: delays }
      annotations: { owner: delays }
      priorityClassName: low
  data: *odd
  testData: *odd
  steps:
    - derive: { column: w, sql: 1 + day(day) }
    - filter: { sql: id <> 5 }
    - dropNulls: { columns: [x] }
    - fillNulls: { columns: [n], strategy: median }
    - fillNulls: { columns: [city], value: Oslo }
    - standardize: { column: x, as: z }
    - polynomial: { column: z, degree: 2 }
    - cyclic: { column: n, period: 5 }
  label: y
  positiveLabel: 0
  weight: w
  features: { numeric: [z, z2, nSine, nCosine], categorical: [city, day] }
  split: { train: 0.8, validation: 0.2, test: 0, seed: 3 }
  model: { logisticRegression: { regParam: 0.01, elasticNetParam: 0.5 } }
  output: { path: copies }
  suspend: false
  backoffLimit: 2
  startDeadlineSeconds: 600
  activeDeadlineSeconds: 600
  ttlSecondsAfterFinished: 600
