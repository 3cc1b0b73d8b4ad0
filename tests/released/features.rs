//! The names that a dependent's `Cargo.toml` may hold.

use toml::Table;

#[track_caller]
fn has_feature(manifest: &Table, feature: &str, implied: &[&str]) {
    let enabled = manifest["features"].get(feature).unwrap_or_else(|| panic!("the feature `{feature}` is gone"));
    for &name in implied {
        assert!(enabled.as_array().unwrap().contains(&name.into()), "`{feature}` no longer enables `{name}`");
    }
}

#[test]
fn the_engine_keeps_its_name_and_features() {
    let manifest: Table = include_str!("../../Cargo.toml").parse().unwrap();
    assert_eq!(manifest["package"]["name"].as_str(), Some("amethyst-parser"));
    has_feature(&manifest, "default", &["jit"]);
    has_feature(&manifest, "jit", &[]);
    has_feature(&manifest, "asm", &["jit"]);
    has_feature(&manifest, "grok", &[]);
}

#[test]
fn the_pipeline_keeps_its_name_and_features() {
    let manifest: Table = include_str!("../../logs/Cargo.toml").parse().unwrap();
    assert_eq!(manifest["package"]["name"].as_str(), Some("amethyst-logs"));
    has_feature(&manifest, "default", &["codecs"]);
    has_feature(&manifest, "codecs", &[]);
    has_feature(&manifest, "arrow", &[]);
    has_feature(&manifest, "parquet", &["arrow"]);
}
