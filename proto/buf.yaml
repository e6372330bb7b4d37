version: v2
lint:
  use: [STANDARD]
breaking:
  # The wire's rules alone would let an RPC go. Workers are of their coordinator's build, so their protocol may change.
  use: [FILE]
  ignore: [keelfit/worker]
