extends: sdm120
name: SDM230
points:
  phase_angle: {input: 0x24, type: float32, unit: °, decimals: 1, example: 18.2, register: 200}
