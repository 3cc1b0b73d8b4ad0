//! Reads a program as editors save it: UTF-8 or UTF-16 with a byte order mark, and any kind of line end.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::UTF_8;

use crate::fault::Fault;

const MAX_BYTES: usize = 16 << 20;

/// Sets `text` even if it is badly encoded, so that the fault's offset can be given a line and a column.
pub fn read(path: &Path, text: &mut String) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Fault::new(format!("cannot read the file: {error}")))?;
    if bytes.len() > MAX_BYTES {
        return Err(Fault::new(format!("the file is larger than {} MiB", MAX_BYTES >> 20)));
    }
    let (decoded, encoding, is_malformed) = UTF_8.decode(&bytes);
    *text = decoded.replace("\r\n", "\n").replace('\r', "\n");
    if is_malformed || text.contains('\0') {
        let message = format!("this is not {} text: save the file as UTF-8", encoding.name());
        return Err(Fault::new(message).at(text.find([char::REPLACEMENT_CHARACTER, '\0'])));
    }
    Ok(())
}
