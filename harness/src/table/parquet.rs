//! A data frame as a Parquet file.
//!
//! polars' own `ParquetWriter` needs every compressor that the format allows, so this calls the layer under it.

use anyhow::Result;
use polars_core::prelude::{CompatLevel, DataFrame, SchemaExt};
use polars_parquet::write::{
    CompressionOptions, Encoding, FileWriter, RowGroupIterator, StatisticsOptions, Version,
    WriteOptions,
};

pub(super) fn write(frame: &DataFrame) -> Result<Vec<u8>> {
    let options = WriteOptions {
        statistics: StatisticsOptions::default(),
        version: Version::V1,
        compression: CompressionOptions::Snappy,
        data_page_size: None,
    };
    let schema = frame.schema().to_arrow(CompatLevel::newest());
    let encodings = vec![vec![Encoding::Plain]; frame.width()];
    let batches = frame.iter_chunks(CompatLevel::newest(), false).map(Ok);
    let row_groups = RowGroupIterator::try_new(batches, &schema, options, encodings.into())?;

    let mut file = FileWriter::try_new(Vec::new(), schema, options)?;
    // A frame that is built from whole columns is one chunk, which makes one row group.
    for row_group in row_groups.filter(|_| frame.height() > 0) {
        file.write(frame.height() as u64, row_group?)?;
    }
    file.end(None)?;
    Ok(file.into_inner())
}
