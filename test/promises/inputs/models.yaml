# The stored models: every learner and task, every kind of step and every reading option, on models/rows.csv.
.data: &data
  paths: [rows.csv]
  format: csv
  delimiter: ","
  encoding: utf-8
  header: true
  skipRows: 0
  decimalSeparator: "."
  nullValues: ["-"]
  columns: { id: string }
  badRows: fail
  partitionSize: 1m
.binary: &binary
  data: *data
  steps:
    - derive: { column: hour, sql: hour(time) }
    - derive: { column: w, sql: 1 + abs(price) }
    # So that the rows to score have a level that training never saw.
    - filter: { sql: day <> DATE '2024-03-01' }
    - fillNulls: { columns: [x], strategy: median }
    - fillNulls: { columns: [city], value: Oslo }
    - fillNulls: { columns: [town], strategy: mode }
    - dropNulls: { columns: [price] }
    - standardize: { column: price, as: cost }
    - polynomial: { column: cost, degree: 2 }
    - cyclic: { column: hour, period: 24 }
  label: y
  weight: w
  features: { numeric: [x, cost, cost2, hourSine, hourCosine], categorical: [city, town, day] }
# Trees get one numeric feature, so that they also split on levels.
.mixed: &mixed { features: { numeric: [hourSine], categorical: [city, town, day] } }
.grades: &grades { <<: *binary, label: grade }
.prices: &prices { <<: [*mixed, *binary], label: price }

binomial: { <<: *binary, model: { logisticRegression: { regParam: 0.1 } } }
multinomial: { <<: *grades, model: { logisticRegression: { regParam: 0.1 } } }
tree: { <<: [*mixed, *binary], model: { decisionTree: { maxDepth: 3 } } }
forest: { <<: [*mixed, *grades], model: { randomForest: { numTrees: 3, maxDepth: 2 } } }
regression: { <<: *prices, model: { randomForest: { task: regression, numTrees: 2, maxDepth: 3 } } }
boosting: { <<: [*mixed, *binary], model: { gradientBoostedTrees: { maxIter: 3, maxDepth: 2 } } }
boosting-multiclass: { <<: [*mixed, *grades], model: { gradientBoostedTrees: { maxIter: 2, maxDepth: 2 } } }
boosting-regression: { <<: *prices, model: { gradientBoostedTrees: { task: regression, maxIter: 3, maxDepth: 2 } } }
svm: { <<: *binary, model: { linearSvc: { regParam: 0.1 } } }
linear-regression: { <<: *prices, model: { linearRegression: {} } }
perceptron: { <<: *binary, model: { multilayerPerceptron: { hiddenLayers: [2], regParam: 0.01 } } }
perceptron-multiclass: { <<: *grades, model: { multilayerPerceptron: { hiddenLayers: [2], regParam: 0.01 } } }
reading:
  data: { <<: *data, escape: \, dateOrder: dmy }
  label: y
  positiveLabel: false
  features: { numeric: [x], categorical: [town, grade] }
  model: { logisticRegression: { regParam: 0.1, threshold: 0.3 } }
