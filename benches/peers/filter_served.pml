/* The filter lock lets process 0 in. Reads are in one fixed order, and interleaved. */
byte level[N], victim[N];
bool trying;

active [N] proctype p() {
  byte j;
  do
  :: j == 0 -> j = 0 /* It may stay idle, which is a move to Spin's fairness. */
  :: trying = trying || _pid == 0;
     do
     :: level[_pid] < N - 1 ->
        level[_pid]++;
        victim[level[_pid]] = _pid;
        do
        :: j < N && (j == _pid || level[j] < level[_pid]) -> j++
        :: j == N || victim[level[_pid]] != _pid -> j = 0; break
        od
     :: else -> break
     od;
     trying = trying && _pid != 0;
     level[_pid] = 0
  od
}

ltl served { [] (trying -> <> !trying) }
