# The jobs of a stored state folder, in the order of their submission. Each is named for the phase that it is left in.
.job: &job
  data: { paths: [data.csv] }
  label: y
  features: { numeric: [x, n], categorical: [city, grade] }
  model: { logisticRegression: {} }

succeeded: { <<: *job, model: { decisionTree: { maxDepth: 2 } } }
failed: { <<: *job, label: z }
cancelled: { <<: *job, suspend: true }
suspended: { <<: *job, suspend: true, model: { randomForest: { numTrees: 3 } } }
running:
  <<: *job
  steps: [{ standardize: { column: x } }]
  model: { logisticRegression: { solver: l-bfgs, tol: 0 } }
queued: { <<: *job, cluster: { maxCores: 1 } }
