//! No file may make the decoder, the parser or the checker panic.
//!
//!     mkdir -p fuzz/corpus/load && cp specs/*/*.irv fuzz/corpus/load
//!     cargo fuzz run --dev --sanitizer none load -- -dict=fuzz/irv.dict -max_len=2048 -max_total_time=600
//!
//! Keep what it finds as a case in `src/check/tests`.

#![no_main]

/// As large as the command's, which the limit on nesting assumes.
const STACK: usize = 256 << 20;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, || irv::error_positions(bytes)).unwrap();
    });
});
