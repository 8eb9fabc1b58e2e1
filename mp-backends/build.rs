//! Tells the linker where Ipopt is, if its feature is on.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "ipopt")]
    {
        // Only the shared library is linked: it brings its own dependencies, while `ipopt.pc` may
        // list some whose development files are not installed.
        if let Ok(directory) = pkg_config::get_variable("ipopt", "libdir") {
            println!("cargo::rustc-link-search=native={directory}");
        }
        println!("cargo::rustc-link-lib=ipopt");
    }
}
