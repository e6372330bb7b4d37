apiVersion: keelfit.dev/v1
kind: TrainingJob
metadata:
  name: continuous-boosting
spec:
  data:
    paths: ["*.parquet"]
  label: label
  features:
    numeric: ["f*"]
  split: { train: 0.85, test: 0.15, seed: 1 }
  model:
    gradientBoostedTrees: { maxIter: 100, maxDepth: 6, maxBins: 255 }
