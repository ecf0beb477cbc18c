//! `tasks.fs` and `realtime.fs`, in strict mode.

mod common;

use common::{Folder, TARGETS, repository, run};

const LEVELS: [&str; 2] = ["-O0", "-O2"];
/// One target of each way to switch tasks.
const KINDS: [&str; 5] = ["j1", "j1a", "ucore16", "nige", "t414"];
const CLOCKED_KINDS: [&str; 4] = ["j1b", "ucore16", "nige", "t414"];

fn example(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("examples/tasks/{name}.fs"))).unwrap()
}

#[track_caller]
fn prints(targets: &[&str], source: &str, expected: &str) {
    for target in targets {
        for level in LEVELS {
            let outcome = run(source, target, level);
            assert_eq!(
                (outcome.status, &*outcome.stdout),
                (0, expected),
                "{target} {level}: {}",
                outcome.stderr
            );
        }
    }
}

#[track_caller]
fn complains(targets: &[&str], source: &str, complaints: &[&str]) {
    for target in targets {
        let outcome = run(source, target, "-O2");
        let said = format!("{}{}", outcome.stdout, outcome.stderr);
        assert!(outcome.status == 1 && complaints.iter().all(|part| said.contains(part)), "{target}: {said}");
    }
}

fn tasks(source: &str) -> String {
    format!("require tasks.fs  : start ( xt -- n )  0 swap run drop ;\n{source}")
}

fn realtime(source: &str) -> String {
    format!("require realtime.fs\n{source}")
}

fn clocked() -> Vec<&'static str> {
    TARGETS.into_iter().filter(|target| !["j1", "j1a"].contains(target)).collect()
}

fn cycles(source: &str, target: &str) -> u64 {
    let folder = Folder::with_main(source);
    folder.crossforth(&["run", "main.fs", "-t", target, "--report", "report.json"]).success();
    folder.json("report.json")["entry_cycles"].as_u64().unwrap()
}

#[test]
fn a_semaphore_guards_a_counter() {
    prints(&TARGETS, &example("counter"), "total 2220 \n");
}

#[test]
fn a_semaphore_guards_a_counter_under_preemption() {
    prints(&["nige"], &example("preemptive"), "total 3000 \n");
    let unguarded = example("preemptive").replace("lock acquire  total bump  lock release", "total bump");
    assert_ne!(run(&unguarded, "nige", "-O2").success(), "total 3000 \n");
}

#[test]
fn a_switch_takes_two_cycles_on_nige() {
    let folder = Folder::with_main(&tasks(
        "variable x volatile  : other  begin  1 x !  pause  again ;
         : main  ['] other start drop  5 0 do  2 x !  pause  loop ;",
    ));
    let trace = folder.crossforth(&["run", "main.fs", "-t", "nige", "--trace"]).failure(0);
    let rows: Vec<Vec<&str>> = trace.lines().map(|line| line.split_whitespace().collect()).collect();
    let cycle = |row: &[&str]| row[0].parse::<u64>().unwrap();
    let switches = rows.windows(2).filter(|pair| pair[0][3] == "pause" && pair[0][2] != pair[1][2]);
    let costs: Vec<u64> = switches.map(|pair| cycle(&pair[1]) - cycle(&pair[0])).collect();
    assert_eq!(costs, [2; 10], "{trace}");
}

#[test]
fn tasks_take_turns_sleep_wake_and_stop() {
    let source = ": chatter ( char -- )  begin  dup emit  pause  again ;
        : talker ( char -- n )  1 ['] chatter run drop ;
        : main  'b' talker 'a' talker {: b a :}
          pause pause .\" |\"  a sleep  pause pause .\" |\"  a wake  pause .\" |\"
          single pause multi .\" |\"  b stop  pause .\" |\"  'c' talker b = . pause ;";
    prints(&KINDS, &tasks(source), "abab|bb|ab||a|-1 ca");
}

#[test]
fn a_task_can_put_itself_to_sleep_and_outlive_the_main_one() {
    let source = ": napper  1 .  task# sleep  3 .  pause 4 . ;
        : main  ['] napper start  pause pause 2 .  wake  task# stop  5 . ;";
    prints(&KINDS, &tasks(source), "1 2 3 4 ");
}

#[test]
fn each_task_has_its_own_state() {
    let source = "user mine  2 cells +user pair  variable done
        : risky ( n -- )  pause throw ;
        : job ( n radix -- )  base !  {: n :}  mine @ .  n mine !  n 1+ pair cell+ !
          n 0 <# # pause #s #> pause type space  n ['] risky catch pause . drop
          n 1 n>r pause nr> drop  mine @ - .  pair cell+ @ .  1 done +! ;
        : main  7 mine !  26 16 2 ['] job run 2drop  10 2 2 ['] job run 2drop
          begin pause done @ 2 = until  mine @ .  26 . ;";
    prints(&KINDS, &tasks(source), "0 0 1010 1A 1010 1A 0 1011 0 1B 7 26 ");
}

#[test]
fn a_j1_task_may_keep_the_stack_filler_on_its_return_stack() {
    let source = ": count-up  $55AC $55A8 do  pause  i $55A8 - .  loop ;
        : main  ['] count-up start drop  count-up pause ;";
    prints(&["j1a"], &tasks(source), "0 0 1 1 2 2 3 3 ");
}

#[test]
fn run_says_when_no_task_is_free() {
    let source = ": idle ( x -- )  begin pause again ;
        : main  0  begin  5 1 ['] idle run while  drop 1+  repeat  #tasks - .  depth .  pause ;";
    prints(&KINDS, &tasks(source), "-1 0 ");
}

#[test]
fn a_task_that_overflows_or_throws_is_reported() {
    let deep = ": dive ( n -- n )  1+ dup if recurse then  dup . ;  : diver  0 dive drop ;
        : main  ['] diver start drop pause ;";
    complains(&KINDS, &tasks(deep), &["dive"]);
    complains(&KINDS, &tasks(": bad  77 throw ;  : main  ['] bad start drop  ['] pause catch . ;"), &["77"]);
}

#[test]
fn a_deadlock_says_who_waits_where() {
    let source = "variable left  variable right  : dozer  task# sleep ;
        : other  right acquire  pause
          left acquire ;
        : main  ['] other start ['] dozer start 2drop  left acquire  pause
          right acquire ;";
    let complaints = [
        "deadlock",
        "task 0 waits for `right`, which task 1 holds, in `main` at main.fs:6",
        "task 1 (`other`) waits for `left`, which task 0 holds, in `other` at main.fs:4",
        "task 2 (`dozer`) is asleep",
    ];
    complains(&KINDS, &tasks(source), &complaints);
    complains(&KINDS, &tasks(": main  0 sleep ;"), &["deadlock", "task 0 is asleep in `main`"]);
}

#[test]
fn others_run_while_a_task_waits_for_time_or_a_key() {
    let source = "variable lock  : late ( ms -- )  dup ms . ;  : holder  lock acquire  40 late  lock release ;
        : main  30 1 ['] late run 10 1 ['] late run 2drop 2drop  ['] holder start drop  20 late  lock acquire ;";
    prints(&CLOCKED_KINDS, &tasks(source), "10 20 30 40 ");
    let folder = Folder::with_main(&tasks(
        "variable typed  : typist  begin key typed ! pause again ;
         : main  ['] typist start drop  begin  pause  typed @ ?dup if dup emit 0 typed ! '.' = else 0 then  until ;",
    ));
    for target in KINDS {
        assert_eq!(
            folder.crossforth_with_input(&["run", "main.fs", "-t", target], b"abc.").success(),
            "abc."
        );
    }
}

#[test]
fn virtual_interrupts_are_sound_alone_and_under_preemption() {
    let source =
        "variable hits  : hit  task# .  1 hits +! ;  : idle  begin pause again ;  : hog  begin again ;
        : main  ['] hit 0 virq  pause
          ['] idle start {: n :}  ['] hit n virq  single pause .\" a \" multi  .\" b \" pause
          n sleep  ['] hit n virq  pause .\" c \"  n wake pause  n stop
          ['] hog start to n  7 preemptive  20 0 do  ['] hit n virq  begin hits @ i 4 + = until  loop  hits @ . ;";
    prints(&["nige"], &tasks(source), &format!("0 a b 1 c 1 {}23 ", "1 ".repeat(20)));
}

#[test]
fn ms_takes_its_time_and_the_emulator_skips_it() {
    for target in CLOCKED_KINDS {
        let [second, minute] = [1000, 60000].map(|ms| cycles(&format!(": main  {ms} ms ;"), target));
        assert!((minute as f64 / second as f64 - 60.0).abs() < 0.2, "{target}: {second} and {minute}");
    }
    assert!((100_000_000..100_200_000).contains(&cycles(": main  1000 ms ;", "nige")));
}

#[test]
fn the_bounded_buffer_passes_every_character() {
    prints(&clocked(), &example("bounded-buffer"), "abcdefghijklmnopqrstuvwxyz\n");
}

#[test]
fn with_inheritance_the_four_tasks_end_in_order() {
    prints(&clocked(), &example("inheritance"), "task 1 ends\ntask 2 ends\ntask 3 ends\ntask 4 ends\n");
}

#[test]
fn a_semaphore_wakes_the_highest_priority_first() {
    let source = "sema gate  0 gate setsema
        :task low  gate wait 1 . ;  :task middle  gate wait 2 . ;  :task high  gate wait 3 . ;
        :task twice  4 . ;  :task never  5 . ;  0 priority never  11 priority low  12 priority middle , twice
        : main  13 priority high  low high middle never  gate signal  3 gate setsema  gate readsema .
          5 priority twice  twice twice  6 .  2 delay ;";
    prints(&CLOCKED_KINDS, &realtime(source), "3 2 1 1 6 4 4 ");
}

#[test]
fn a_busy_task_is_preempted() {
    let source = "variable noise  variable rounds  sema done  0 done setsema
        :task watchdog  begin noise @ until  .\" woof\"  done signal ;
        :task counter  0 0 do  1 rounds +!  loop  begin again ;
        5 priority watchdog , counter  watchdog counter
        : main  6 delay  rounds @ 0<> .  true noise !  done wait ;";
    prints(&CLOCKED_KINDS, &realtime(source), "-1 woof");
}

#[test]
fn the_scheduler_takes_less_than_a_twentieth_at_a_tick_of_five_milliseconds() {
    let source = "variable sink volatile  :task periodic  begin  1 delay  again ;  20 priority periodic
        : main  periodic  20 0 do  20000 0 do  i sink !  loop  loop ;";
    for target in CLOCKED_KINDS {
        let [often, seldom] =
            [5, 2000].map(|ms| cycles(&realtime(&format!("{ms} to ms/tick {source}")), target));
        assert!(often > seldom && 20 * (often - seldom) < often, "{target}: {often} and {seldom}");
    }
}

#[test]
fn timers_run_stop_and_continue() {
    let source = "5 to ms/tick  timer a , b
        : main  1 delay  20 a settimer  50 b settimer  5 delay  a readtimer .
          a stoptimer  5 delay  a readtimer .  a conttimer  a waittimer  a readtimer .  b readtimer .
          10 ms  b readtimer . ;";
    prints(&CLOCKED_KINDS, &realtime(source), "15 15 0 25 22 ");
}

#[test]
fn exit_and_throw_leave_a_monitor() {
    let source = ":monitor shared
          : inner ( n -- )  dup 0= if drop exit then  throw ;
          : outer ( n -- )  inner ;
        monitor;
        :task visitor  0 outer  .\" in \" ;  20 priority visitor
        : main  0 outer visitor  7 ['] outer catch . drop  visitor ;";
    prints(&CLOCKED_KINDS, &realtime(source), "in 7 in ");
}

#[test]
fn an_interrupt_handler_can_signal() {
    let folder = Folder::with_main(&realtime(
        "sema pressed  0 pressed setsema  : on-key  pressed signal ;  ' on-key 3 interrupt-handler
         : main  3 enable-interrupt  2 0 do  pressed wait i .  loop ;",
    ));
    let arguments = ["run", "main.fs", "-t", "nige", "--interrupt-at", "50000", "--interrupt-at", "700000"];
    assert_eq!(folder.crossforth(&arguments).success(), "0 1 ");
}

#[test]
fn realtime_reports_deadlock_and_exhaustion() {
    let source = "sema never  0 never setsema  :monitor room  : stay
          never wait ;  monitor;
        :task guest  stay ;  20 priority guest
        : main  guest  stay ;";
    let complaints = [
        "deadlock",
        "task `guest` waits for `never`",
        "the main task waits for `room`, which task `guest` holds",
    ];
    complains(&CLOCKED_KINDS, &realtime(source), &complaints);
    let many: String = (0..33).map(|n| format!(":task t{n}  100 delay ;  t{n}\n")).collect();
    complains(&CLOCKED_KINDS, &realtime(&format!("{many} : main  1 delay ;")), &["too many tasks"]);
}

#[test]
fn realtime_refuses_mistakes() {
    complains(&["j1a"], &realtime(": main ;"), &["needs a clock"]);
    complains(&["nige"], &realtime("variable v  3 priority v"), &["name of a task", "main.fs:2"]);
    complains(&["nige"], &realtime(":task t ;  256 priority t"), &["0 to 255"]);
    complains(&["nige"], &realtime(":monitor a  :monitor b"), &["still open"]);
}

#[test]
fn a_test_can_start_a_task() {
    let folder = Folder::with_main(&tasks(
        "variable answer  : set  42 answer ! ;  : trial  ['] set start drop  pause  answer @ ;  T{ trial -> 42 }T",
    ));
    for target in KINDS {
        let report = folder.crossforth(&["test", "main.fs", "-t", target]).success();
        assert!(report.contains("1 passed"), "{target}: {report}");
    }
}
