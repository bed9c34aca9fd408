protocol: text
name: MT-SICS balance
maker: Mettler Toledo
defaults: {baud: 9600, timeout: 1s}
fences: [serial_number, weight]
points:
  weight:
    ask: SI
    # The number has ten places, so that a lost digit shows.
    find: '^S (?P<status>[SD+\-I])(?: (?P<value>[ 0-9.\-]{10,12}) (?P<unit>[!-~]+))? *$'
    unit: g
    quality: {S: good, D: uncertain, "+": fault, "-": fault, I: fault}
    note: Uncertain while it moves, fault on overload and underload, and absent while the balance shows another unit
  unit: {ask: SI, find: '^S [SD] +-? *[0-9.]+ +([!-~]+) *$', type: string, length: 8, label: Unit on the display}
  serial_number: {ask: I4, find: '^I4 A "([^"]*)" *$', type: string, read: settings, group: Identity, diagnostic: true}
  # Both wait until the weight is stable.
  zero: {type: action, set: Z, accepted: '^Z A *$', refused: '^(Z [I+-]|E[STL]) *$', patience: 15s}
  tare: {type: action, set: T, accepted: '^T S ', refused: '^(T [I+-]|E[STL]) *$', patience: 15s}
  clear_tare: {type: action, set: TAC, accepted: '^TAC A *$', refused: '^(TAC [IL]|E[STL]) *$'}

examples:
  - {ask: SI, frame: "S S     148.36 g", values: {weight: 148.36, unit: g}}
  - {ask: SI, frame: "S D      -7.42 g", values: {weight: uncertain -7.42}}
  - {ask: SI, frame: "S +", values: {weight: fault}}
  - {ask: SI, frame: "S S     741.80 ct", values: {weight: absent, unit: ct}}
  - {ask: I4, frame: 'I4 A "B000000042"', values: {serial_number: B000000042}}
  - {ask: Z, frame: "Z A", values: {zero: accepted}}
  - {ask: Z, frame: "Z I", values: {zero: refused}}
  - {ask: T, frame: "T S     148.36 g", values: {tare: accepted}}
  - {ask: TAC, frame: "TAC A", values: {clear_tare: accepted}}
