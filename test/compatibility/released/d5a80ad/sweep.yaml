version: 1
scenario: nominal
planners:
- aoi-only
- random
seeds: 2
set:
  mission.slots: 10
vary:
  radio.model:
  - paper
  - lora
metrics:
- mse_whole
