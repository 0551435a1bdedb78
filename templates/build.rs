fn main() {
    // The macro that embeds the folders does not tell cargo what it read.
    println!("cargo::rerun-if-changed=targets");
}
