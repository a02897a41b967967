//! Writing results: whole or not at all, and never over an input.

pub(crate) mod cell;
mod file;
mod folder;

pub(crate) use file::OutputFile;
pub(crate) use folder::OutputFolder;

/// Collects what a writer gives.
pub(crate) fn in_memory(write: impl FnOnce(&mut Vec<u8>) -> std::io::Result<()>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes).expect("writing to memory cannot fail");
    bytes
}

/// SHA-256, in hexadecimal.
pub(crate) fn digest(bytes: &[u8]) -> String {
    use sha2::Digest;
    sha2::Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
