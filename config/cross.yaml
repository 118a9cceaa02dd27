# The paper's stress test: clusters along four unequally loaded arms.
version: 1
deployment:
  layout: cross
