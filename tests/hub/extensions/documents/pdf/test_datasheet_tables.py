"""Each layout is one that makers of parts use. A table is shown as its node would have it."""

import random
from textwrap import dedent

import pytest

from hub.extensions.documents.tables.continuation import first_part
from hub.extensions.documents.tables.headings import width_of
from hub.extensions.documents.tables.table_nodes import node_rows
from tests.support.pdfs import Sheet, texts
from tests.support.sketches import sketch, sketched, x_of


def placed(region):
    part, width = first_part(region), width_of(region.cells)
    numbers = sorted({cell.row for cell in region.cells if cell.row >= part.context.first_row})
    lines = ["# " + "|".join(part.context.headings)] if part.context.headings else []
    for row in node_rows("sheet", part, numbers, [*range(width)], width):
        group = f" <{row['section']}>" if "section" in row else ""
        lines.append("|".join(cell["text"] for cell in row["cells"]) + group)
    return "\n".join(lines)


def tables_on(page):
    return "\n\n".join(placed(region) for region in page.regions if region.cells)


@pytest.fixture
def check(read):
    def checked(page, expected):
        found, wanted = tables_on(read(sketched(page))), dedent(expected).strip()
        assert sorted(found.split("\n\n")) == sorted(wanted.split("\n\n"))

    return checked


def test_limits_and_symbols_with_no_rule_between_them(check):
    check(
        """
        +-----------------------------+------------+--------------------+------+
        |       *PARAMETER            | *TEST      | *MIN   *TYP   *MAX | *UNIT|
        +-----------------------------+------------+--------------------+------+
        | *Static                                                              |
        +-----------------------------+------------+--------------------+------+
        | Vb     Breakdown voltage    | I = 1 mA   |  30                | V    |
        +-----------------------------+------------+--------------------+------+
        | Ci     Input capacitance    | f = 1 MHz  |        730    950  | pF   |
        +-----------------------------+            +--------------------+------+
        | Co     Output capacitance   |            |        390         | pF   |
        +-----------------------------+------------+--------------------+------+
        | Il     Leakage current      |            |                  1 | µA   |
        +-----------------------------+------------+--------------------+------+
        """,
        """
        # PARAMETER|PARAMETER|TEST|MIN|TYP|MAX|UNIT
        Static||||||
        Vb|Breakdown voltage|I = 1 mA|30|||V <Static>
        Ci|Input capacitance|f = 1 MHz||730|950|pF <Static>
        Co|Output capacitance|f = 1 MHz||390||pF <Static>
        Il|Leakage current||||1|µA <Static>
        """,
    )


def test_limits_that_are_ruled_in_the_headings_only(check):
    check(
        """
        +--------------+------+------+------+------+
        | Parameter    | Min  | Typ  | Max  | Unit |
        +--------------+------+------+------+------+
        | Supply       | 9                  | V    |
        +--------------+--------------------+------+
        | Delay        |        4           | ms   |
        +--------------+--------------------+------+
        | Ripple       |               50   | mV   |
        +--------------+--------------------+------+
        """,
        """
        # Parameter|Min|Typ|Max|Unit
        Supply|9|||V
        Delay||4||ms
        Ripple|||50|mV
        """,
    )


def test_grades_that_share_a_box_with_their_limits(check):
    check(
        """
        ------------+---------------+------------------+------------------+-------
                    |               |       *LM1       |       *LM2       |
        *PARAMETER  | *CONDITIONS   | *MIN  *TYP  *MAX | *MIN  *TYP  *MAX | *UNITS
        ------------+---------------+------------------+------------------+-------
        Offset      | Small package |        10    25  |        18    60  | µV
                    | Large package |        15    35  |        20    80  | µV
        ------------+---------------+------------------+------------------+-------
        Gain        | R = 2k        |  450   800       |  400   700       | V/mV
        ------------+---------------+------------------+------------------+-------
        """,
        """
        # PARAMETER|CONDITIONS|LM1 MIN|LM1 TYP|LM1 MAX|LM2 MIN|LM2 TYP|LM2 MAX|UNITS
        Offset|Small package||10|25||18|60|µV
        Offset|Large package||15|35||20|80|µV
        Gain|R = 2k|450|800||400|700||V/mV
        """,
    )


@pytest.mark.parametrize("has_rules_between_groups", [True, False])
def test_ruled_columns_with_groups_of_unruled_rows(check, has_rules_between_groups):
    rule = "--------------------------+----------------+--------------------+-------"
    check(
        f"""
        {rule}
        *Parameter                | *Conditions    | *Min   *Typ   *Max | *Unit
        {rule}
        SENSOR INPUT              | Each axis      |                    |
          Range                   | Selectable     |        ±2          | g
          Alignment error         |                |        ±0.1        | Degrees
        {rule if has_rules_between_groups else "REMOVE"}
        OUTPUT                    |                |                    |
          Sensitivity             | Full scale     | 230    256    282  | LSB/g
                                  | Half scale     | 115    128    141  | LSB/g
                                  | Quarter scale  | 57     64     71   | LSB/g
          Change with temperature |                |        ±0.01       | %/°C
          Logic levels            |                |                    |
            High                  | I = 4 mA       | 2.4                | V
            Low                   | I = 4 mA       |               0.4  | V
          Start time              |                |        1.4         | ms
        {rule}
        """.replace("        REMOVE\n", ""),
        """
        # Parameter|Conditions|Min|Typ|Max|Unit
        SENSOR INPUT|Each axis||||
        Range|Selectable||±2||g <SENSOR INPUT>
        Alignment error|||±0.1||Degrees <SENSOR INPUT>
        OUTPUT|||||
        Sensitivity|Full scale|230|256|282|LSB/g <OUTPUT>
        Sensitivity|Half scale|115|128|141|LSB/g <OUTPUT>
        Sensitivity|Quarter scale|57|64|71|LSB/g <OUTPUT>
        Change with temperature|||±0.01||%/°C <OUTPUT>
        Logic levels||||| <OUTPUT>
        High|I = 4 mA|2.4|||V <OUTPUT / Logic levels>
        Low|I = 4 mA|||0.4|V <OUTPUT / Logic levels>
        Start time|||1.4||ms <OUTPUT>
        """,
    )


def test_values_stacked_in_one_box(check):
    check(
        """
        +----------------------+--------+------+------+------+-------------+
        | Characteristic       | Symbol | Min  | Max  | Unit | Conditions  |
        +----------------------+--------+------+------+------+-------------+
        | Idle current         | Ii     |      |      | mA   |             |
        |   (at 9 V)           |        | -    | 80   |      |             |
        |   (at 15 V)          |        | -    | 140  |      |             |
        +----------------------+--------+------+------+------+-------------+
        | Reverse leakage      | Ir     |      | 2    | µA   | V = 75 V    |
        | current              |        |      | 5    | nA   | V = 20 V    |
        +----------------------+--------+------+------+------+-------------+
        | Rise time            | tr     | 1    |      | ns   |             |
        | Fall time            | tf     |      | 7    |      |             |
        +----------------------+--------+------+------+------+-------------+
        | Storage range        | Ts     |      | 5 to | °C   |             |
        |                      |        |      | 150  |      |             |
        +----------------------+--------+------+------+------+-------------+
        """,
        """
        # Characteristic|Symbol|Min|Max|Unit|Conditions
        Idle current (at 9 V)|Ii|-|80|mA|
        Idle current (at 15 V)|Ii|-|140|mA|
        Reverse leakage current|Ir||2|µA|V = 75 V
        Reverse leakage current|Ir||5|nA|V = 20 V
        Rise time|tr|1||ns|
        Fall time|tf||7|ns|
        Storage range|Ts||5 to 150|°C|
        """,
    )


def test_a_value_that_wraps_is_one_value(check):
    check(
        """
        +------------+----------------+--------+--------+------+
        | Parameter  | Conditions     | Min    | Max    | Unit |
        +------------+----------------+--------+--------+------+
        | Input      | 300 . . . 1100 | -0.3   | VCC +  | V    |
        |            |                |        | 0.3    |      |
        +------------+----------------+--------+--------+------+
        | Output     |                | VDD    | 5      | V    |
        |            |                | - 0.4  |        |      |
        +------------+----------------+--------+--------+------+
        | Stroke     |                | 10     | 12     | mm   |
        |            |                | (0.39) | (0.47) |      |
        +------------+----------------+--------+--------+------+
        """,
        """
        # Parameter|Conditions|Min|Max|Unit
        Input|300 . . . 1100|-0.3|VCC + 0.3|V
        Output||VDD - 0.4|5|V
        Stroke||10 (0.39)|12 (0.47)|mm
        """,
    )


def test_headings_over_limits_and_over_a_row_of_units(check):
    check(
        """
        ----------------------------------------------------------------
                         *MILLIMETERS                 *INCHES
                  ------------------------------------------------------
        *DIM      *MIN     *NOM     *MAX     *MIN     *NOM     *MAX
        ----------------------------------------------------------------
        A         0.89     1.00     1.11     0.035    0.040    0.044
        B         0.01     0.06     0.10     0.001    0.002    0.004
        ----------------------------------------------------------------




        +-------+--------+-----------------+
        | Type  | Power  | Current (A)     |
        |       +--------+--------+--------+
        |       | (kW)   | 230 V  | 400 V  |
        +-------+--------+--------+--------+
        | MS 63 | 0,18   | 0,88   | 0,51   |
        +-------+--------+--------+--------+
        | MS 71 | 0,37   | 1,72   | 0,99   |
        +-------+--------+--------+--------+
        """,
        """
        # DIM|MILLIMETERS MIN|MILLIMETERS NOM|MILLIMETERS MAX|INCHES MIN|INCHES NOM|INCHES MAX
        A|0.89|1.00|1.11|0.035|0.040|0.044
        B|0.01|0.06|0.10|0.001|0.002|0.004

        # Type|Power (kW)|Current (A) 230 V|Current (A) 400 V
        MS 63|0,18|0,88|0,51
        MS 71|0,37|1,72|0,99
        """,
    )


def test_a_label_that_reaches_down_from_the_headings_does_not_make_data_headings(check):
    check(
        """
        +------------------+-------------+
        | *Model           | *P-60       |
        +--------+---------+------+------+
        | Output | Channel | CH1  | CH2  |
        |        +---------+------+------+
        |        | Voltage | 5 V  | 12 V |
        |        +---------+------+------+
        |        | Current | 4 A  | 2 A  |
        +--------+---------+------+------+
        | Input  | Voltage | 230 V       |
        +--------+---------+-------------+
        """,
        """
        # Model|Model Channel|P-60 CH1|P-60 CH2
        Output|Voltage|5 V|12 V
        Output|Current|4 A|2 A
        Input|Voltage|230 V|230 V
        """,
    )


def test_titles_over_stacked_values_nest(check):
    check(
        """
        *General data
        ------------------------------------------------------------
        Frame                          S00
        ------------------------------------------------------------
        Current
          in class 1
             at 40 °C                  18 A
             at 60 °C                  16 A
          in class 3
             at 400 V                  7 A
        ------------------------------------------------------------
        Motor power                    2.2 kW at 230 V
                                       4 kW at 400 V
        ------------------------------------------------------------
        """,
        """
        Frame|S00 <General data>
        Current in class 1 at 40 °C|18 A <General data>
        Current in class 1 at 60 °C|16 A <General data>
        Current in class 3 at 400 V|7 A <General data>
        Motor power|2.2 kW at 230 V <General data>
        Motor power|4 kW at 400 V <General data>
        """,
    )


def test_centred_labels_and_units_take_the_rows_around_them(check):
    check(
        """
        +------------+------------+------+------+
        | Parameter  | Conditions | Max  | Unit |
        +------------+------------+------+------+
        |            | Cold       | 1    |      |
        | Leakage    | Warm       | 2    | µA   |
        |            | Hot        | 3    |      |
        |            | Cold       | 4    |      |
        | Supply     | Warm       | 5    | mA   |
        |            | Hot        | 6    |      |
        +------------+------------+------+------+
        | Delay      | Any        | 7    | ms   |
        +------------+------------+------+------+
        | Ripple     | Any        | 8    | mV   |
        +------------+------------+------+------+
        """,
        """
        # Parameter|Conditions|Max|Unit
        Leakage|Cold|1|µA
        Leakage|Warm|2|µA
        Leakage|Hot|3|µA
        Supply|Cold|4|mA
        Supply|Warm|5|mA
        Supply|Hot|6|mA
        Delay|Any|7|ms
        Ripple|Any|8|mV
        """,
    )


def test_rules_that_leave_out_the_cells_that_span(check):
    check(
        """
        *Symbol  *Parameter         *Conditions        *Min   *Typ   *Max   *Unit
        -------------------------------------------------------------------------
        *Per diode
        -------------------------------------------------------------------------
        Vf       forward voltage    I = 1 mA           -      -      715    mV
                                    ---------------------------------------------
                                    I = 150 mA         -      -      1.25   V
        -------------------------------------------------------------------------
        Rth      resistance from    in free air        -      -      500    K/W
                                    ---------------------------------------------
                 junction to air    on a board         -      -      330    K/W
        -------------------------------------------------------------------------
        Cd       capacitance        f = 1 MHz;         -      -      1.5    pF
                                    V = 0 V
        -------------------------------------------------------------------------
        """,
        """
        # Symbol|Parameter|Conditions|Min|Typ|Max|Unit
        Per diode||||||
        Vf|forward voltage|I = 1 mA|-|-|715|mV <Per diode>
        Vf|forward voltage|I = 150 mA|-|-|1.25|V <Per diode>
        Rth|resistance from junction to air|in free air|-|-|500|K/W <Per diode>
        Rth|resistance from junction to air|on a board|-|-|330|K/W <Per diode>
        Cd|capacitance|f = 1 MHz; V = 0 V|-|-|1.5|pF <Per diode>
        """,
    )


def test_level_rules_with_few_values_and_long_conditions(check):
    check(
        """
        *INPUT

        *parameter           *conditions/description           *min   *typ   *max   *units
        ----------------------------------------------------------------------------------
        voltage                                                90            264    Vac
        ----------------------------------------------------------------------------------
                             at 115 Vac                                      1.2    A
        current
                             at 230 Vac                                      0.7    A
        ----------------------------------------------------------------------------------
        protection           trips at once and starts again by itself when the fault is gone
        ----------------------------------------------------------------------------------
        inrush current       cold start                               30            A
        ----------------------------------------------------------------------------------

        *OUTPUT

        *parameter           *conditions/description           *min   *typ   *max   *units
        ----------------------------------------------------------------------------------
        hold time            at full load                      10                   ms
        ----------------------------------------------------------------------------------
        """,
        """
        # parameter|conditions/description|min|typ|max|units
        voltage||90||264|Vac
        current|at 115 Vac|||1.2|A
        current|at 230 Vac|||0.7|A
        protection|trips at once and starts again by itself when the fault is gone||||
        inrush current|cold start||30||A

        # parameter|conditions/description|min|typ|max|units
        hold time|at full load|10|||ms
        """,
    )


def test_headings_and_groups_that_are_boxed_apart(check):
    check(
        """
        +----------------+------+------+------+
        | Parameter      | Min  | Max  | Unit |
        +----------------+------+------+------+
          INPUT SIDE
        +----------------+------+------+------+
        | Supply voltage | 9    | 15   | V    |
        +----------------+------+------+------+
          OUTPUT SIDE
        +----------------+------+------+------+
        | Ripple         | 1    | 4    | mV   |
        +----------------+------+------+------+
        | Noise          | 2    | 8    | "    |
        +----------------+------+------+------+
        """,
        """
        # Parameter|Min|Max|Unit
        INPUT SIDE|||
        Supply voltage|9|15|V <INPUT SIDE>
        OUTPUT SIDE|||
        Ripple|1|4|mV <OUTPUT SIDE>
        Noise|2|8|mV <OUTPUT SIDE>
        """,
    )


def test_headings_over_a_frame(check):
    check(
        """
          Parameter        Min    Max    Unit
        +----------------+------+------+------+
        | Supply voltage | 9    | 15   | V    |
        +----------------+------+------+------+
        | Ripple         | 1    | 4    | mV   |
        +----------------+------+------+------+
        """,
        """
        # Parameter|Min|Max|Unit
        Supply voltage|9|15|V
        Ripple|1|4|mV
        """,
    )


def test_a_row_of_data_is_no_heading_and_a_shared_value_counts_in_each_column(check):
    check(
        """
        +--------------------+------+------+------+
        | Model              | K1   | K2   | K3   |
        +---------------+----+------+------+------+
        | Rated power   | W  | 60   | 90   | 120  |
        +---------------+----+------+------+------+
        | Rated current | A  | 2.5         | 4    |
        +---------------+----+-------------+------+


        +---------------+------+------+----+
        | Supply        | 9    | 15   | V  |
        +---------------+------+------+----+
        | Ripple        | 1    | 4    | mV |
        +---------------+------+------+----+


        +---------------+------------+
        | Housing       | Cast iron  |
        +---------------+------------+
        | Mass          | 12 kg      |
        +---------------+------------+
        """,
        """
        # Model|Model|K1|K2|K3
        Rated power|W|60|90|120
        Rated current|A|2.5|2.5|4

        Supply|9|15|V
        Ripple|1|4|mV

        Housing|Cast iron
        Mass|12 kg
        """,
    )


def test_a_title_headings_over_several_rows_and_new_headings_further_down(check):
    check(
        """
        +----------------------------------------+
        | *MAXIMUM RATINGS                       |
        +------------+--------------------+------+
        | Parameter  | Values             | Unit |
        |            +------+------+------+      |
        |            | min. | typ. | max. |      |
        +------------+------+------+------+------+
        | Supply     | 9    | 12   | 15   | V    |
        +------------+------+------+------+------+
        | Ripple     | -    | 2    | 4    | mV   |
        +------------+------+------+------+------+
        | Parameter  | Cold | Warm | Hot  | Unit |
        +------------+------+------+------+------+
        | Delay      | 3    | 2    | 1    | ms   |
        +------------+------+------+------+------+
        """,
        """
        # Parameter|Values min.|Values typ.|Values max.|Unit
        Supply|9|12|15|V
        Ripple|-|2|4|mV

        # Parameter|Cold|Warm|Hot|Unit
        Delay|3|2|1|ms
        """,
    )


def test_sizes_as_headings_and_a_row_of_units(check):
    check(
        """
        Size           40        50        63
        -------------------------------------
        Length         110       125       140
        Width          55        62        70
        Height         80        85        95



        Model          Power     Speed     Mass
                       kW        rpm       kg
        ---------------------------------------
        AB 1           0.75      2850      9
        AB 2           1.1       2860      11
        AB 3           1.5       2880      14
        """,
        """
        # Size|40|50|63
        Length|110|125|140
        Width|55|62|70
        Height|80|85|95

        # Model|Power kW|Speed rpm|Mass kg
        AB 1|0.75|2850|9
        AB 2|1.1|2860|11
        AB 3|1.5|2880|14
        """,
    )


def test_stacked_tables_between_rules_of_one_length_stay_apart(check):
    check(
        """
        *Motors
        -------------------------------------------------------
        *Pump          *P-5      *P-10     *P-15     *P-20
        -------------------------------------------------------
        Frame          IEC80     IEC90     IEC90     IEC100
        -------------------------------------------------------

        *Connections (mm)
        -------------------------------------------------------
        *Pump                    *P-20     *P-5      *Mass [kg]
        -------------------------------------------------------
        Clamp          M1        21        22        4
        -------------------------------------------------------
                       M2        12        13        5
        -------------------------------------------------------
        """,
        """
        # Pump|P-5|P-10|P-15|P-20
        Frame|IEC80|IEC90|IEC90|IEC100

        # Pump||P-20 [mm]|P-5 [mm]|Mass [kg]
        Clamp|M1|21|22|4
        Clamp|M2|12|13|5
        """,
    )


def test_lists_of_keys_and_values(check):
    check(
        """
        *Limits                                         *Normal use
        Supply ........................ 0 to 6 V        Supply ................... 2 to 5 V
        Lead temperature .............. 260 °C          Resistance to heat
        Power ......................... Limited           Small case ............. 100 K/W
                                                          Large case ............. 35 K/W




        Liquid:              Water              Speed:           2900 rpm
        Density:             998 kg/m³          Inlet:           40 mm
        Seal:                Carbon             Outlet:          32 mm



        • Gain: 100 dB
        • Bias current: 20 nA
        • Offset: 5 mV max.
        """,
        """
        Supply|0 to 6 V <Limits>
        Lead temperature|260 °C <Limits>
        Power|Limited <Limits>

        Supply|2 to 5 V <Normal use>
        Resistance to heat|
        Small case|100 K/W <Resistance to heat>
        Large case|35 K/W <Resistance to heat>

        Liquid:|Water
        Density:|998 kg/m³
        Seal:|Carbon

        Speed:|2900 rpm
        Inlet:|40 mm
        Outlet:|32 mm

        Gain:|100 dB
        Bias current:|20 nA
        Offset:|5 mV max.
        """,
    )


def test_numbered_rows_under_group_labels_with_no_rules(check):
    check(
        """
        *Motor data                            *118740    *118741    *118742
        *Values at nominal voltage
        1   Nominal voltage            V       4.5        8          9
        2   No load speed              rpm     5350       5310       5230
        3   Nominal torque             mNm     11.4       20.8       23.8
        *Characteristics
        4   Terminal resistance        Ohm     0.308      0.602      0.789
        5   Rotor inertia              gcm²    13.6       13.1       12.5
        """,
        """
        # Motor data|Motor data||118740|118741|118742
        Values at nominal voltage|||||
        1|Nominal voltage|V|4.5|8|9 <Values at nominal voltage>
        2|No load speed|rpm|5350|5310|5230 <Values at nominal voltage>
        3|Nominal torque|mNm|11.4|20.8|23.8 <Values at nominal voltage>
        Characteristics|||||
        4|Terminal resistance|Ohm|0.308|0.602|0.789 <Characteristics>
        5|Rotor inertia|gcm²|13.6|13.1|12.5 <Characteristics>
        """,
    )


def test_charts_under_two_lists_are_figures(read):
    sheet = Sheet()
    for left in (40, 260):
        for row, (key, value) in enumerate(
            [("Speed:", "2900 rpm"), ("In:", "4 mm"), ("Out:", "3 mm")]
        ):
            sheet.text(left, 60 + 14 * row, key, 9)
            sheet.text(left + 80, 60 + 14 * row, value, 9)
        sheet.text(left + 10, 112, "Head (m)", 9)
        for step in range(5):
            sheet.rule(left + 35, 130 + 40 * step, left + 155, 130 + 40 * step)
            sheet.rule(left + 35 + 30 * step, 130, left + 35 + 30 * step, 290)
            sheet.text(left + 18, 133 + 40 * step, str(40 - 10 * step), 9)
            sheet.text(left + 33 + 30 * step, 302, str(2 * step), 9)
        sheet.canvas.bezier(left + 35, 650, left + 90, 650, left + 130, 600, left + 155, 530)
    page = read(sheet)
    assert tables_on(page) == "\n\n".join(["Speed:|2900 rpm\nIn:|4 mm\nOut:|3 mm"] * 2)
    assert [text.split("\n")[0] for text in texts(page, "figure")] == ["Head (m)"] * 2


def test_numbers_that_stay_in_one_cell_do_not_run_together(check):
    check(
        """
        +------------+----------------+
        | *Speed     | *Frames        |
        |            | *80            |
        |            | *112           |
        +------------+----------------+
        | Low        | 1 450          |
        +------------+----------------+
        | Either     | 730    950     |
        +------------+----------------+
        | High       | 2 900          |
        +------------+----------------+
        """,
        """
        # Speed|Frames 80; 112
        Low|1 450
        Either|730; 950
        High|2 900
        """,
    )


def test_a_sign_that_is_drawn_leaves_a_mark(read):
    sheet = Sheet()
    sheet.table(72, 100, [["Lowest", "  25", "°C"], ["Idle", "7", "  A"], ["Supply", "12", "V"]])
    sheet.rule(177, 111, 182, 111)
    sheet.canvas.circle(279.5, sheet.height - 131, 2.5)
    assert tables_on(read(sheet)) == "Lowest|\ufffd25|°C\nIdle|7|\ufffdA\nSupply|12|V"


@pytest.mark.parametrize("seed", range(30))
def test_each_limit_lands_under_its_heading_however_it_is_set(read, seed):
    chance = random.Random(seed)
    style, align = chance.choice(["grid", "columns", "level", "bare"]), chance.choice([0, 0.5, 1])
    rows = [["Parameter", "Min", "Typ", "Max", "Unit"]]
    for number in range(chance.randint(4, 12)):
        filled = chance.sample(range(3), chance.choice([1, 1, 2, 3]))
        limits = [
            f"{chance.uniform(-9, 999):.{chance.randrange(3)}f}" * (at in filled) for at in range(3)
        ]
        rows.append([f"Quantity {chr(65 + number)}", *limits, chance.choice(["V", "mA", "ns"])])
    sheet, pitch, height = Sheet(), chance.uniform(36, 60), chance.uniform(12, 18)
    xs = [72, 200, 200 + 3 * pitch, 240 + 3 * pitch]
    for at, (name, *limits, unit) in enumerate(rows):
        y = 100 + (at + 0.75) * height
        sheet.text(76, y, name, 9)
        sheet.text(xs[2] + 4, y, unit, 9)
        for col, text in enumerate(limits):
            room = pitch - 8 - sheet.canvas.stringWidth(text, "Helvetica", 9)
            sheet.text(204 + col * pitch + align * room, y, text, 9)
    ruled = range(len(rows) + 1) if style in ("grid", "level") else (0, 1, len(rows))
    for at in ruled if style != "bare" else ():
        sheet.rule(xs[0], 100 + at * height, xs[-1], 100 + at * height)
    for x in xs if style in ("grid", "columns") else ():
        sheet.rule(x, 100, x, 100 + len(rows) * height)
    assert tables_on(read(sheet)) == "# " + "\n".join(map("|".join, rows))


MISREAD = """
    Item         A B         Unit
    Supply       9 15        V
    Ripple       1 40        mV
    Delay        2 5         ms
"""


def test_a_drawn_table_has_the_columns_and_headings_that_it_is_given(open_pdf):
    sheet = Sheet()
    sketch(sheet, MISREAD, 60)
    pdf, box = open_pdf(sheet.finish()), (30, 55, 220, 110)
    columns = [x_of(11), x_of(13) + 6.3, x_of(23)]
    rows = "Supply|9|15|V\nRipple|1|40|mV\nDelay|2|5|ms"
    assert placed(pdf.read_table(1, box, columns, 1)) == f"# Item|A|B|Unit\n{rows}"
    assert placed(pdf.read_table(1, box, columns, 0)) == f"Item|A|B|Unit\n{rows}"
    assert placed(pdf.read_table(1, box, columns[:1], 1)).endswith("Delay|2 5 ms")
    assert pdf.read_table(1, (300, 300, 400, 400), None, None) is None
