//! The optional features that kernels may need of a device.

use rosetta_backends::device::Plan;
use rosetta_ir::{Error, Result};

const DOUBLES: &str = "cl_khr_fp64";
const LONG_ATOMICS: &str = "cl_khr_int64_base_atomics";

#[derive(Clone, Copy, Debug)]
pub struct Features {
    pub has_doubles: bool,
    has_long_atomics: bool,
}

impl Features {
    /// From the names of a device's extensions, with spaces between them.
    pub fn of(extensions: &str) -> Features {
        let has = |wanted: &str| extensions.split_whitespace().any(|extension| extension == wanted);
        Features { has_doubles: has(DOUBLES), has_long_atomics: has(LONG_ATOMICS) }
    }

    /// Refuses kernels that the device of that name could not build.
    pub fn check(self, device: &str, plan: &Plan) -> Result<()> {
        if plan.uses_doubles && !self.has_doubles {
            return Err(Error::unsupported(format!("{device} has no double-precision floats")).with_help(
                "compute in single precision with --float f32, or pick another device with --device",
            ));
        }
        if plan.source.contains(LONG_ATOMICS) && !self.has_long_atomics {
            return Err(Error::unsupported(format!("{device} lacks {LONG_ATOMICS}, which a scatter needs"))
                .with_help("pick another device with --device"));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use rosetta_backends::{Registry, Settings};
    use rosetta_ir::{ErrorKind, Source, text};

    use super::*;

    /// The kernels that add each element of a vector of this type to the first.
    fn plan(elem: &str, settings: &Settings) -> Plan {
        let program = format!(
            r#"rosetta-ir 1
fn @main(%x: {elem}[_]) -> ({elem}[_]) {{
  %n: i64 = extent %x, 0
  %sums: {elem}[_] = scatter %x add (%i < %n) {{
    %item: {elem} = %x[%i]
    yield true, 0, %item
  }}
  return %sums
}}
main "main"("x": simple) -> (simple) = @main
"#
        );
        let program = text::parse(&Source::new("sums.rir", &program)).unwrap();
        Registry::builtin().target("opencl").unwrap().translate(program, settings).unwrap().plan.unwrap()
    }

    fn refusal(extensions: &str, plan: &Plan) -> Option<Error> {
        let error = Features::of(extensions).check("Small GPU", plan).err();
        error.inspect(|error| assert_eq!(error.kind, ErrorKind::Unsupported))
    }

    #[test]
    fn a_device_without_doubles_is_told_of_single_floats() {
        let error = refusal(LONG_ATOMICS, &plan("f64", &Settings::default())).unwrap();
        assert_eq!(error.message, "Small GPU has no double-precision floats");
        assert!(error.help.unwrap().contains("--float f32"));
        assert!(refusal("", &plan("f32", &Settings::default())).is_none());
        assert!(
            refusal("", &plan("f64", &Settings { lacks_doubles: true, ..Settings::default() })).is_none()
        );
    }

    #[test]
    fn a_scatter_of_wide_elements_needs_wide_atomics() {
        for elem in ["i64", "f64"] {
            let plan = plan(elem, &Settings::default());
            let error = refusal("cl_khr_fp64 cl_khr_int64_extended_atomics", &plan).unwrap();
            assert_eq!(error.message, "Small GPU lacks cl_khr_int64_base_atomics, which a scatter needs");
            assert!(refusal("cl_khr_fp64 cl_khr_int64_base_atomics", &plan).is_none());
        }
        assert!(refusal("", &plan("i32", &Settings::default())).is_none());
    }
}
