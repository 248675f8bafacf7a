/* A Spin model of shard_lock.h, lanes.h and hit_log.h in include/lfu/internal/shard, with their
 * names.
 *
 * Two readers share lane 0. A third thread reads and writes in lane 1. (Writers exclude each other
 * by the mutex, so one that writes twice stands for two.) A lane is furnished by its first call.
 * With ONE_BIT the two lanes are enrolled together, as lanes 63 apart are.
 * In every interleaving:
 *   - a writer is alone, a stripe has one occupant, and the order has one user;
 *   - each hit is applied once, and a thread's hits are applied in order;
 *   - WriteGuard::store leaves no hit pending, so a writer may then renumber slots;
 *   - every thread finishes.
 *
 * Memory is sequentially consistent here; shard_lock.h argues the case for weaker CPUs. Backoff
 * and QueueCount only choose who goes first, so the model takes every choice instead.
 *
 * Each FAULT_ macro plants one fault, which Spin must find. The first two are the reorderings
 * that acquire and release would allow in place of seq_cst.
 */

#define LANES 2
#define THREADS 3
#define ROOM 2
#define WRITER 4 /* kWriter. The bits below it are the enrolled lanes. */
#if defined(ONE_BIT) || defined(FAULT_FURNISH_LATE)
#define BIT(lane) 1
#else
#define BIT(lane) (1 << (lane))
#endif

/* Lanes. A writer overlooks a lane until `end_` and `lanes_` both show it. */
bool furnished[LANES];

/* ShardLock */
byte state;
byte visitors;
bool mutex_held;
byte mutex_shares;

/* Stripe */
bool occupied[LANES];
byte logged[LANES];
byte applied[LANES];
byte log[LANES * ROOM];

/* HitLog */
bool log_mutex;

/* Only for the assertions. A hit is its thread and its place in that thread's sequence. */
#define HIT (8 * me + made[me] + 1)
byte readers_in;
bool writer_in;
bool seated[LANES];
bool order_in_use;
byte made[THREADS];
byte counted[THREADS];
byte finished;

inline use_order(hit) {
  atomic { assert(!order_in_use); order_in_use = true }
  atomic {
    assert(hit % 8 == counted[hit / 8] + 1);
    counted[hit / 8]++;
    order_in_use = false
  }
}

inline apply(l) {
  seen = logged[l];
  do
  :: applied[l] != seen -> use_order(log[l * ROOM + applied[l]]); applied[l]++
  :: else -> break
  od;
  seen = 0
}

inline drain(l) {
  if
  :: logged[l] != 0 -> apply(l); applied[l] = 0; logged[l] = 0
  :: else
  fi
}

inline lock_log() { atomic { !log_mutex -> log_mutex = true } }

/* TryAppend, after MakeRoom if the log is full. */
inline append() {
  if
  :: logged[lane] == ROOM ->
#ifndef FAULT_DRAIN_UNLOCKED
    lock_log();
#endif
    if
    :: true ->
      drain(lane);
      atomic { log[lane * ROOM] = 0; log[lane * ROOM + 1] = 0 } /* It may be reallocated. */
    :: applied[lane] == 0 && (state & WRITER) -> /* One batch, then DropApplied. */
      use_order(log[lane * ROOM]);
      log[lane * ROOM] = log[lane * ROOM + 1];
      logged[lane] = 1
    fi;
    log_mutex = false
  :: else
  fi;
#ifdef FAULT_PUBLISH_EARLY
  logged[lane]++;
  log[lane * ROOM + logged[lane] - 1] = HIT
#else
  log[lane * ROOM + logged[lane]] = HIT;
  logged[lane]++
#endif
}

inline apply_now() {
  lock_log();
#ifndef FAULT_OVERTAKE_OWN_HITS
  apply(lane);
#endif
  use_order(HIT);
  log_mutex = false
}

/* One try at R1 and R2. Enter's first try is the same, except that it does not enrol. */
inline try_to_occupy() {
#ifdef FAULT_R2_BEFORE_R1
  atomic { seen = state; state = state | BIT(lane) }
#endif
  if
  :: atomic { !occupied[lane] -> occupied[lane] = true }
#ifndef FAULT_R2_BEFORE_R1
    seen = state;
#ifndef FAULT_NO_ENROLMENT
    if
    :: !(seen & BIT(lane)) -> atomic { seen = state; state = state | BIT(lane) }
    :: !(seen & BIT(lane)) -> seen = WRITER
    :: else
    fi;
#endif
#endif
    if
    :: atomic { seen & WRITER -> occupied[lane] = false; seen = 0 }
    :: atomic { else -> occupant = true; seen = 0 }
    fi
  :: atomic { occupied[lane] -> seen = 0 }
  fi
}

inline furnish() { furnished[lane] = true }

inline read() {
#ifndef FAULT_FURNISH_LATE
  furnish();
#endif
  do
  :: !occupant -> try_to_occupy()
  :: atomic { !occupant && !mutex_held -> mutex_shares++ } break
  :: occupant -> break
  od;
#ifdef FAULT_FURNISH_LATE
  furnish();
#endif
  atomic { assert(!writer_in); readers_in++ }
  if
  :: atomic { occupant -> assert(!seated[lane]); seated[lane] = true }
    append();
    atomic { made[me]++; readers_in--; seated[lane] = false; occupant = false }
    occupied[lane] = false /* R3 */
  :: else ->
    apply_now();
    atomic { made[me]++; readers_in--; mutex_shares-- }
  fi
}

inline settle() {
  if :: (visitors & BIT(0)) && furnished[0] -> drain(0) :: else fi;
  if :: (visitors & BIT(1)) && furnished[1] -> drain(1) :: else fi;
  atomic {
    visitors = 0;
    assert(made[0] == counted[0] && made[1] == counted[1] && made[2] == counted[2])
  }
}

/* DiscardLogs, whose hits are for entries that have all gone. It does not go by `visitors`. */
inline discard() {
  atomic {
    if :: furnished[0] -> applied[0] = 0; logged[0] = 0 :: else fi;
    applied[1] = 0; logged[1] = 0;
    counted[0] = made[0]; counted[1] = made[1]; counted[2] = made[2]
  }
}

#define VACANT(l) (!(lanes & BIT(l)) || !furnished[l] || !occupied[l])

/* W1 */
inline shut_out_readers() {
#ifdef FAULT_FORGET_VISITORS
  atomic { lanes = state; state = state | WRITER; visitors = lanes }
#else
  atomic { lanes = state; state = state | WRITER; visitors = visitors | lanes }
#endif
}

/* W3 */
inline release(enrolled) {
  atomic { state = enrolled; lanes = 0 }
  mutex_held = false
}

inline write() {
  furnish();
  atomic { !mutex_held && mutex_shares == 0 -> mutex_held = true }
#ifdef FAULT_W2_BEFORE_W1
  !occupied[0] && !occupied[1];
  shut_out_readers();
#else
  shut_out_readers();
  /* W2. lock() waits for an occupant, and try_lock() gives up. */
  if :: VACANT(0) :: !VACANT(0) -> goto busy fi;
  if :: VACANT(1) :: !VACANT(1) -> goto busy fi;
#endif
  atomic { assert(readers_in == 0 && !writer_in); writer_in = true; lanes = 0 }
  if
  :: true -> settle()
  :: true -> append(); atomic { made[me]++; visitors = visitors | BIT(lane) } /* WriteGuard::Use */
  :: true -> drain(lane) /* CatchUp */
  :: true -> discard() /* HandOver */
  :: skip
  fi;
  atomic { writer_in = false; lanes = state & (WRITER - 1) }
  if :: lanes = 0 :: skip fi;
busy:
#ifdef FAULT_DROP_BUSY_LANES
  lanes = 0;
#endif
  release(lanes)
}

proctype Thread(byte me; byte lane; byte reads; byte writes) {
  byte seen;
  byte lanes;
  bool occupant;
  do
  :: atomic { reads > 0 -> reads-- } read()
  :: atomic { writes > 0 -> writes-- } write()
  :: else -> break
  od;
  finished++
}

init {
  byte seen;
  byte lanes;
  atomic {
    run Thread(0, 0, 2, 0);
    run Thread(1, 0, 1, 0);
    run Thread(2, 1, 1, 2)
  }
  finished == THREADS;
  shut_out_readers();
  settle()
}
