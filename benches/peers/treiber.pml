/* specs/objects/treiber.irv as a Spin user writes it: with its linearization points. The abstract stack changes in the
   same step as each of them, and an assertion compares the two results. N threads make at most CALLS calls each. */
#define NIL (N * CALLS)

byte value[NIL] = 1, next[NIL] = NIL, top = NIL, used;
byte items[NIL], size;

active [N] proctype thread() {
  byte calls, v, n, t, rest;
  do
  :: atomic { calls < CALLS -> calls++; if :: v = 1 :: v = 2 fi; n = used; used++ };
     value[n] = v;
     do
     :: t = top;
        next[n] = t;
        atomic {
          if
          :: top == t -> top = n; items[size] = v; size++; v = 0; n = 0; t = 0; break
          :: else -> t = 0
          fi
        }
     od
  :: atomic { calls < CALLS -> calls++ };
     do
     :: atomic {
          t = top;
          if
          :: t == NIL -> assert(size == 0); t = 0; break
          :: else
          fi
        };
        v = value[t];
        rest = next[t];
        atomic {
          if
          :: top == t -> top = rest; size--; assert(items[size] == v); items[size] = 0; v = 0; t = 0; rest = 0; break
          :: else -> v = 0; t = 0; rest = 0
          fi
        }
     od
  od
}
