/* Dijkstra's token ring settles on one token from any state. TOKENS is the sum over its N machines. */
byte c[N];
bool started;

proctype machine(byte i) {
  do
  :: d_step { i == 0 && c[0] == c[N - 1] -> c[0] = (c[0] + 1) % N }
  :: d_step { i > 0 && c[i] != c[i - 1] -> c[i] = c[i - 1] }
  od
}

init {
  byte i, v;
  atomic {
    for (i : 0 .. N - 1) { select (v : 0 .. N - 1); c[i] = v }
    for (i : 0 .. N - 1) { run machine(i) }
    i = 0; v = 0; started = true
  }
}

ltl settles { <> [] (started && (TOKENS) == 1) }
