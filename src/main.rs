//! The `sunjitter` command.

fn main() -> std::process::ExitCode {
    sunjitter::cli::main(std::env::args_os())
}
