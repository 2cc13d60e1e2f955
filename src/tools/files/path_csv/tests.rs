use super::*;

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
        "x,y,yaw_angle,yaw_rate\n0,0,0,9\n1.5,-2,0.25,9",
    ] {
        assert_eq!(parse(text), Ok(vec![vec![0.0; 3], vec![1.5, -2.0, 0.25]]), "{text}");
    }
}

#[test]
fn units_in_the_header_are_honoured() {
    let path = parse("x_mm,y (cm),yaw [°]\n1000,200,180").unwrap();
    assert_eq!(path, [[1.0, 2.0, std::f64::consts::PI]]);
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
        ("# waypoints x y\n0 0 0", "is `waypoints` a column?"),
        ("# x y phi\n0 0 0", "is `phi` a column?"),
        ("0.0.0\n10,0\n20,0", "line 1: `0.0.0` is no row of numbers"),
        ("x,y,note\n0,0,start\n10,0,\"gate\n20,0,\n40,0,end", "line 3: a quote"),
        ("x,y,note\n0,0,\"a\nb\"\n10,0,\"gate\n20,0,\n30,0,\"dock\n40,0,", "line 4: a quote"),
        ("x,y\n", "no rows"),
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
        "# x y\n7 1 2",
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
        "x,y,note\n0,0,\"a \"\"b\"\",\n# c\"\n1,2,5\" pipe",
        "\"North lot\nx,y\n0,0\n1,2",
        "2024 survey\n0,0\n1,2",
        "2024-01-05T10:00\n0,0\n1,2",
        "x,y,yaw_rate\n0,0,9\n1,2,9",
    ] {
        assert_eq!(parse(text), Ok(vec![vec![0.0; 2], vec![1.0, 2.0]]), "{text}");
    }
    assert_eq!(parse("# x and y\n1 2 3"), Ok(vec![vec![1.0, 2.0, 3.0]]));
}
