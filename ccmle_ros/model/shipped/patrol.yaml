# The outer ring is wall, from which the robot bounces back a step later.
grid: {width: 5, height: 5, walls: bounce}
