//! The `flowtruth` command.

fn main() -> std::process::ExitCode {
    flowtruth::cli::main()
}
