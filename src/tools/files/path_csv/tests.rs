use std::f64::consts::PI;

use proptest::prelude::*;

use super::PathTable;
use crate::tools::files::damage::{damage, seeded};

/// For a car 2 m wide.
fn read(text: &str) -> Result<(PathTable, Vec<String>), String> {
    let mut warnings = Vec::new();
    Ok((super::parse(text, 2.0, &mut warnings)?, warnings))
}

fn parse(text: &str) -> Result<Vec<Vec<f64>>, String> {
    Ok(read(text)?.0.rows)
}

#[test]
fn dialects_give_the_same_path() {
    for text in [
        "x,y,yaw\n0,0,0\n1.5,-2,0.25\n",
        "0,0,0\n1.5,-2,0.25",
        "0;0;0\n1,5;-2;0,25\n;;\n",
        "sep=;\nX [m];Y [m];Heading (rad)\n0;0;0\n1,5;−2;0,25\n",
        "Survey of x and y, north lot\n\nt\tyaw\ty\tx\tnote\n0\t0\t0\t0\n1\t2.5e-1\t-2\t1.5\t\"a\nb\"\n",
        "# x_m, y_m, psi_rad\n0, 0, 0\n# half way\n1.5, -2, 0.25,\n",
        "  x    y  yaw\n  0    0    0\n1.5   -2  .25\n",
        "\"x\",\"y\",\"yaw\"\n\"0\",\"0\",\"0\"\nx,y,yaw\n\"1,5\",\"-2\",\"0,25\"\n",
        ",pose.position.x,pose.position.y,twist.linear.x,theta\n0,0,0,9,0\n1,1.5,-2,9,0.25\n",
        "% exported from MATLAB\n% x y yaw\n0 0 0\n% half way\n1.5 -2 0.25",
        "x,y,yaw\r0,0,0\r1.5,-2,0.25\r",
        ",0,1,2\n0,0,0,0\n1,1.5,-2,0.25",
        "x,y,yaw_angle,yaw_rate\n0,0,0,9\n1.5,-2,0.25,9",
    ] {
        assert_eq!(parse(text), Ok(vec![vec![0.0; 3], vec![1.5, -2.0, 0.25]]), "{text}");
    }
}

#[test]
fn units_in_the_header_are_honoured() {
    let path = parse("x_mm,y (cm),yaw [°]\n1000,200,180").unwrap();
    assert_eq!(path, [[1.0, 2.0, PI]]);
    assert_eq!(parse("x_ft,y_ft\n0,10000"), Ok(vec![vec![0.0, 3048.0]]));
    assert_eq!(parse("x,y,yaw\ncm,m,-\n100,2,3"), Ok(vec![vec![1.0, 2.0, 3.0]]));
    assert_eq!(parse("x,y\n-,-\n1,2"), Ok(vec![vec![1.0, 2.0]]));
    assert_eq!(parse("t,x,y,yaw\ns,mm,[cm],deg\n0,1000,200,180"), Ok(path));
}

#[test]
fn what_is_ambiguous_names_its_cause() {
    for (text, cause) in [
        ("x,y\n0,0\n\n1,5,2,5", "line 4: 4 cells"),
        ("x,y\n\"1,234\",0", "line 2: x is `1,234`"),
        ("x;y\n1.234,5;0", "x is `1.234,5`"),
        ("x,y,yaw\n0,0,0\n1,1", "line 3: yaw is missing"),
        ("x,y\n#DIV/0!,0\n1,1", "line 2: x is `#DIV/0!`"),
        ("x,y\n0,NaN", "y is `NaN`"),
        ("x,y,yaw\n0,0,90", "degrees"),
        ("0,1,2,3", "no header"),
        ("lat,lon\n48.1,11.5", "names no columns x and y"),
        ("0,O\n1,1", "line 1"),
        ("x,y,x\n0,0,0", "two columns could be x"),
        ("x,y,yaw [grad]\n0,0,0", "line 1: is `yaw [grad]` the heading?"),
        ("# x y ref_heading\n0 0 0", "is `ref_heading` the heading?"),
        ("0,1\n5,2", "a point or pandas' default header"),
        ("0,1,2\n0.0,0.0,0.0", "a point or pandas' default header"),
        ("0.0.0\n10,0\n20,0", "line 1: `0.0.0` is no row of numbers"),
        ("x,y,note\n0,0,start\n10,0,\"gate\n20,0,\n40,0,end", "line 3: a quote"),
        ("x,y,note\n0,0,\"a\nb\"\n10,0,\"gate\n20,0,\n30,0,\"dock\n40,0,", "line 4: a quote"),
        ("x,y\n", "no rows"),
        ("0,0,85.8\n5,0,85.8,3.1", "or `x,y,z`"),
        ("0,0,85.8\n5,0,85.8", "or `x,y,z`"),
        ("# stamp north east down\n0 0 0 0", "4 columns and no header"),
        ("x_px,y_px\n0,0", "may be in m, cm"),
        ("x [deg],y [deg]\n11.5,48.1", "`x [deg]` is in no unit for x"),
        ("x,y,qx,qy,qz\n0,0,0,0,0", "needs the columns qz and qw"),
        ("x,y,qz,qw\n0,0,0,0", "line 2: the quaternion is zero"),
        ("x,y,speed\n0,0,slow", "speed is `slow`"),
        ("x,y,width\n0,0,3\n9,0,1.9", "line 3: width is 1.9 m, which leaves no room"),
        ("", "no table"),
        (&",".repeat(70_000), "bytes in a line"),
    ] {
        let message = parse(text).unwrap_err();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

#[test]
fn a_header_with_spaces_between_its_titles_is_honoured() {
    for text in [
        "# x_mm y_mm\n1000 2000",
        "# x_mm y_mm\n1000,2000",
        "# y x\n2 1",
        "# columns: y x\n2 1",
        "# plot x y\n# y x t\n2 1 0",
        "x y\nmm cm\n1000 200",
        "# x y\n# mm cm\n1000 200",
        "y x\n# start\n2 1",
        "x [mm] y (cm)\n1000 200",
        "x y t\n1 2,0 3,5",
        "t \"x [mm]\" \"y [cm]\"\n0 1000 200",
    ] {
        assert_eq!(parse(text), Ok(vec![vec![1.0, 2.0]]), "{text}");
    }
}

#[test]
fn remarks_and_other_columns_change_nothing() {
    for text in [
        "x,y\n0,0\n# gate,\"north\n1,2\n# dock\"\n",
        "x,y,note\n0,0,\"a \"\"b\"\",\nc\"\n1,2,5\" pipe",
        "\"North lot\nx,y\n0,0\n1,2",
        "2024 survey\n0,0\n1,2",
        "2024-01-05T10:00\n0,0\n1,2",
        "x,y,yaw_rate\n0,0,9\n1,2,9",
    ] {
        assert_eq!(parse(text), Ok(vec![vec![0.0; 2], vec![1.0, 2.0]]), "{text}");
    }
    for remark in ["# x and y", "# waypoints x y"] {
        assert_eq!(parse(&format!("{remark}\n1 2 3")), Ok(vec![vec![1.0, 2.0, 3.0]]));
    }
}

#[test]
fn a_quaternion_gives_the_heading() {
    for text in [
        "x,y,z,qx,qy,qz,qw\n1,2,9,0,0,1,1",
        "# timestamp tx ty tz qx qy qz qw\n7 1 2 9 0 0 0.5 0.5",
        "%time,field.pose.position.x,field.pose.position.y,field.pose.orientation.w,field.pose.orientation.z\n7,1,2,1,1",
    ] {
        let (table, warnings) = read(text).unwrap();
        assert_eq!((table.rows, warnings), (vec![vec![1.0, 2.0, PI / 2.0]], vec![]), "{text}");
    }
}

#[test]
fn what_is_ignored_or_guessed_is_said() {
    for (text, rows, warning) in [
        ("x,y,course,z\n1,2,3,4", vec![[1.0, 2.0]], "ignored `course`;"),
        ("x,y,vx,vy\n1,2,3,4", vec![[1.0, 2.0]], "ignored `vx`, `vy`"),
        ("x,y,v\n1,2,0", vec![[1.0, 2.0]], "every speed is 0"),
    ] {
        let (table, warnings) = read(text).unwrap();
        assert!(table.rows == rows && table.speeds.is_empty(), "{text}: {table:?}");
        assert!(matches!(&warnings[..], [only] if only.contains(warning)), "{text}: {warnings:?}");
    }
}

#[test]
fn speeds_become_limits_that_the_car_can_drive_at() {
    let speeds = |title: &str, cells: &[&str]| {
        let rows: String = cells.iter().map(|cell| format!("0,0,{cell}\n")).collect();
        let (table, warnings) = read(&format!("x,y,{title}\n{rows}")).unwrap();
        (table.speeds, warnings.len())
    };
    assert_eq!(speeds("velocity", &["0", "1", "", "-2", "0"]), (vec![1.0, 1.0, 1.0, 2.0, 2.0], 0));
    assert_eq!(speeds("vx_mps", &["3", "0.01", "1"]), (vec![3.0, 1.0, 1.0], 1));
    assert_eq!(speeds("Speed limit [km/h]", &["", "18"]), (vec![f64::INFINITY, 5.0], 0));
    assert_eq!(speeds("max_speed", &["0.05", "0"]), (vec![0.05, 0.05], 0));
    assert_eq!(speeds("velocity,change_flag", &["18,0"]), (vec![5.0], 2));
    assert_eq!(read("x,y,v\nm,m,km/h\n0,0,18").unwrap().0.speeds, [5.0]);
    let own = read("t,x,y,yaw,speed,acceleration,curvature\n0,0,0,0,1,0,0").unwrap();
    assert!(own.0.speeds.is_empty() && own.1.len() == 1);
}

#[test]
fn widths_leave_room_for_the_car() {
    for text in [
        "x,y,max_deviation\n0,0,0.5",
        "x,y,lane_width [cm]\n0,0,300",
        "# x_m,y_m,w_tr_right_m,w_tr_left_m\n0,0,4,1.5",
    ] {
        assert_eq!(read(text).unwrap().0.deviations, [0.5], "{text}");
    }
    assert!(read("x,y\n0,0").unwrap().0.deviations.is_empty());
}

#[test]
fn a_damaged_table_is_refused_or_gives_a_value_for_each_row() {
    let originals = [
        "Title\nx;y;yaw [deg];v;width\nm;m;°;km/h;m\n0;0;0;0;3\n\"1,5\";2e0;90;;4\n",
        "% log\n# timestamp tx ty tz qx qy qz qw\n7 1 2 9 0 0 0.5 0.5\n8 2 2 9 0 0 0 1\n",
        ",0,1,2\n0,0.0,0.0,0.0\n1,1.5,-2.0,0.25\n",
        "0,1\n\"a\"\"\nb\",1\n5.0,2.0\n",
    ];
    proptest!(seeded(2000), |(which in 0..originals.len(), damage in damage())| {
        let bytes = damage.done_to(originals[which].as_bytes());
        if let Ok((table, _)) = read(&String::from_utf8_lossy(&bytes)) {
            prop_assert!(table.rows.iter().all(|row| (2..=3).contains(&row.len())));
            for limits in [&table.speeds, &table.deviations] {
                prop_assert!(limits.is_empty() || limits.len() == table.rows.len());
                prop_assert!(limits.iter().all(|limit| *limit > 0.0));
            }
        }
    });
}
