"""The words that a log's reader knows. This is data: a new spelling needs no other change.

A heading is compared in lower case, without its unit, its fillers and any mark between its words.
The words for success and failure are the skills' own, in `monitors/skills/attempts.py`.
"""

# The usual headings of each role, best first.
NAMES = {
    "time": "datetime timestamp time stamp t utc epoch unixtime unix elapsed "
    "seconds secs step zeit",
    "date": "date day datum",
    "zone": "tz timezone",
    "lat": "latitude lat breite",
    "lon": "longitude lon lng long länge",
    "altitude": "altitude alt height elevation ele altmsl enhancedaltitude höhe",
    "x": "x easting east tx px prsrx translationx",
    "y": "y northing north ty py prsry translationy",
    "east": "east u eastward windeast uwind windu",
    "north": "north v northward windnorth vwind windv",
    "status": "fix status quality fixquality fixtype fixstatus fixmode valid validity visible",
    "state": "state s from obs observation st currentstate statebefore prevstate previousstate "
    "fromstate oldstate startstate statet",
    "action": "action a act at",
    "next": "nextstate next successor to newstate sp sprime stateprime statenext snext nextobs "
    "nextobservation newobs newobservation st1 stp1 stateafter tostate endstate resultingstate",
    "outcome": "outcome result success succeeded successful passed pass ok failed failure "
    "class label category event",
    "skill": "skill skillname task behavior behaviour primitive operation action actionname",
    "track": "",
    "reason": "reason cause failurereason failreason why errormsg errormessage error",
    "place": "place station site zone room edge edgeid waypoint where location goal target",
    "duration": "seconds duration secs durationsec runtime took timetaken elapsed elapsedtime time",
    "robot": "robot robotid robotname amr agv vehicle vehicleid unit machine namespace",
}
DETAILS = ("reason", "place", "duration", "robot")  # of an attempt at a skill
# Failing those, a heading that ends in one of these will do, such as vehicle_lat.
LAST_WORDS = {
    "lat": {"lat", "latitude"},
    "lon": {"lon", "lng", "longitude"},
    "altitude": {"alt", "altitude"},
    "outcome": {"outcome", "result", "success", "succeeded", "successful"},
}
# Or one with one of these anywhere, such as action_taken, if the column holds a few names.
ANY_WORDS = {
    "action": "action actions act command cmd move decision choice",
    "skill": "skill task behavior behaviour primitive operation action activity job mission",
    "robot": "robot amr agv",
}
FILLERS = "gps gnss field header pose position pos local wgs84 utc location decimal transform is"
HEMISPHERE = "[nsew]|north|south|east|west"
FREE_TEXT = "comment|description|note|remark|message"
UNITS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millis milliseconds",
    "us": "us µs μs usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
    "min": "min mins minute minutes",
    "h": "h hr hours",
    "days": "d days",
    "deg": "deg degree degrees dd °",
    "e6": "e6 dege6 microdegrees",
    "e7": "e7 dege7",
    "semicircles": "semicircles semicircle semi sc",
    "ddmm": "ddmm dddmm",
    "hhmmss": "hhmmss",
    "rad": "rad radians",
    "m": "m metres meters",
    "cm": "cm",
    "mm": "mm",
    "km": "km",
    "ft": "ft feet",
    "knots": "kt kts knots",
}

# Cells.
PLACEHOLDERS = {"", "-", "--", "?", "n/a", "na", "nan", "null", "#n/a"}
TRUE, FALSE = {"1", "1.0", "true", "yes", "t", "y"}, {"0", "0.0", "false", "no", "f", "n"}
NO_FIX = {"no fix", "nofix", "no_fix", "none", "invalid", "void", "v", "false", "-1", "n", "no"}
NO_FIX |= {"no gps", "estimated", "dead reckoning", "simulated"}

# Episodes and tracks.
ENDS = {"done", "dones", "terminated", "truncated", "terminal", "last", "episodeend", "timeout"}
STARTS = {"first", "reset", "episodestart", "newepisode"}
EPISODIC = ENDS | {"r", "reward", "rewards", "episode", "ep"}
TRACK = (
    "(vehicle|animal|individual|episode|trial|robot|agent|bus|car|taxi|drone|bird|sonde|device"
    "|trip|flight|trajectory|traj|rollout|session|subject|participant|seed|ep|run|buoy)"
    "(id|idx|index|no|nr|num|number|name|ref|localidentifier)?"
    "|(track|tag|unit|user|env|object|segment|trackseg)(id|fid|no|number|localidentifier)"
    "|serial|(payload)?callsign|mmsi|icao(24)?|imei"
)
MAYBE_TRACK = "track|tag|name|.*id"  # which may also hold a bearing, or a row's number

# Positions and velocities. A velocity's heading names its source and its axis, as cmd_v does.
SATELLITES = {"nsats", "sats", "satellites", "numsats", "numsv", "satellitesused", "numsatellites"}
YAWS = ("yaw", "theta", "heading", "psi", "th", "orientation")
SOURCES = {
    "commands": "cmd|command(ed)?|desired|target|setpoint",
    "wheels": "odom(etry)?|wheels?|enc(oders?)?",
    "gyro": "gyro?(scope)?|imu",
}
AXES = {
    "speed": "v|vx|x(?=$)|speed|forward|lin|linx|linear|linearx|",
    "turn": "w|wz|z|omega|omegaz|yawrate|turn(rate)?|angz?|angularz?|rotation",
    "sideways": "vy|liny|lineary",
}
VELOCITY_FILLERS = "vel(ocity)?|twist|data|field|raw|stamped"
LOCALISER = (
    "amcl|slam|locali[sz]|mocap|ground_?truth|/(robot_|current_|tracked_)?pose$"
    "|filtered[/_](map|global)"
)

# Times. Each part has the last word of its heading, and its seconds.
LIKELY_TIME = "time|date|stamp|^(millis|micros|tow)$"
DOUBTFUL_TIMES = ("t", "step", "day")  # also a temperature, a size or a day of the month
PARTS = {
    "year": ("year|yr|yy|yyyy|y|jahr", 0),
    "month": ("month|mon|mo|mm|m|monat", 0),
    "day": ("day|dy|dd|d|doy|dayofyear|julianday|jday|tag", 0),
    "hour": ("hours?|hrs?|hh|h|stunde", 3600),
    "minute": ("minutes?|mins?|mn|mi|mm|m", 60),
    "second": ("seconds?|secs?|ss|s|sekunde", 1),
    "centi": ("centiseconds?|cs", 1e-2),
    "milli": ("milliseconds?|millisecs?|msecs?|ms", 1e-3),
    "micro": ("microseconds?|usecs?|us", 1e-6),
    "nano": ("nanoseconds?|nanosecs?|nsecs?|ns", 1e-9),
}
# By hours east of UTC. CST and BST are taken for America's and Britain's, and IST is left out.
ZONES = {
    -10: "HST", -9: "AKST", -8: "PST AKDT", -7: "MST PDT", -6: "CST MDT", -5: "EST CDT",
    -4: "EDT AST", -3: "ADT BRT ART", 0: "UTC GMT UT Z WET", 1: "CET MEZ BST WEST WAT",
    2: "CEST MESZ EET SAST", 3: "EEST MSK EAT", 8: "AWST SGT HKT", 9: "JST KST", 9.5: "ACST",
    10: "AEST", 10.5: "ACDT", 11: "AEDT", 12: "NZST", 13: "NZDT",
}  # fmt: skip
