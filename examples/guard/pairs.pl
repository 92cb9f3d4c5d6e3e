# The matched-pairs estimator in Perl, over the line protocol.
use strict;
use List::Util qw(sum);
$| = 1;    # flush after each answer

while (my $line = <STDIN>) {
    my ($n, @v) = split ' ', $line;
    my %difference;
    $difference{ $v[2 * $n + $_] } += $v[$n + $_] ? $v[$_] : -$v[$_] for 0 .. $n - 1;
    my @d = values %difference;
    if (@d < 2 or 2 * @d != $n) { print "NA\n"; next }
    my $mean = sum(@d) / @d;
    printf "%.17g\n", sum(map { ($_ - $mean)**2 } @d) / (@d * (@d - 1));
}
