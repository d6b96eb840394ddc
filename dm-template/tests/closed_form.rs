//! Runs example.em with the installed `ecell`, or the one that ECELL names.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::process::Command;

/// Of the amounts in the example.
const SCALE: f64 = {{scale}};
const TOLERANCE: f64 = {{tolerance}};

#[test]
fn the_example_follows_its_closed_form() {
    // Cargo puts the library beside this test.
    let name = [DLL_PREFIX, "{{crate_name}}", DLL_SUFFIX].concat();
    let library = std::env::current_exe().unwrap().with_file_name(name);
    let output = Command::new(std::env::var_os("ECELL").unwrap_or("ecell".into()))
        .args(["run", "example.em", "-t", "10", "--log", "S", "--seed", "1", "--dm-path"])
        .arg(library)
        .output()
        .expect("ecell is on the PATH");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let csv = String::from_utf8(output.stdout).unwrap();
    assert_eq!(csv.lines().count(), 102);
    for row in csv.lines().skip(1) {
        let (time, s) = row.split_once(',').unwrap();
        let (time, s): (f64, f64) = (time.parse().unwrap(), s.parse().unwrap());
        // dS/dt = -vmax S / (km + S) integrates to vmax t = S0 - S + km ln(S0 / S).
        let [vmax, km, s0] = [1.5, 4.0, 10.0].map(|amount| amount * SCALE);
        let implied = (s0 - s + km * (s0 / s).ln()) / vmax;
        assert!((implied - time).abs() < TOLERANCE, "S = {s} belongs to time {implied}, not {time}");
    }
}
